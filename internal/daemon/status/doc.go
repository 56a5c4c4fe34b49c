// SPDX-License-Identifier: GPL-3.0-or-later

// Package status is what a node says about itself: one document, which the
// HTTP API serves as JSON, and from which the terminal text, the status page
// and the metrics are made. It knows nothing of HTTP.
package status
