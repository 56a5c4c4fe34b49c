// SPDX-License-Identifier: GPL-3.0-or-later

// Package textfile reads text as people and their editors save it, and points
// at places in it. It knows nothing of what the text means.
package textfile
