// SPDX-License-Identifier: GPL-3.0-or-later

// Package daemon puts a daemon together from its configuration file: the
// adapter, its links, a bundle agent and the HTTP API. It knows nothing of
// flags or signals.
package daemon
