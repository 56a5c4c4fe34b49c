// SPDX-License-Identifier: GPL-3.0-or-later

// Package metrics serves the status document in Prometheus's format. It keeps
// no counter of its own, and knows nothing of the node but that document.
package metrics
