// SPDX-License-Identifier: GPL-3.0-or-later

// Package page is the page that a node shows in a browser. Its script
// draws the status document, and is served as it is written, with nothing from
// elsewhere. The package knows nothing of the node or of who may see the page.
package page
