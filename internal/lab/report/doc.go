// SPDX-License-Identifier: GPL-3.0-or-later

// Package report draws the result of a simulated network as one HTML file.
//
// The file has no script and refers to nothing else, and each figure in it is an
// SVG that can stand alone. Its size follows the numbers of nodes, links and
// flows, and not the length of the run. Whatever comes from a scenario's files is
// written as text: by the template, or by the canvas.
package report
