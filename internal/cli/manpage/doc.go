// SPDX-License-Identifier: GPL-3.0-or-later

// Package manpage writes the help of a tree of commands as man pages. It knows no particular command.
//
// Cobra's own generator would link a Markdown renderer into the program, and read the help as Markdown, which it is not.
package manpage
