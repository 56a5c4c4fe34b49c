// SPDX-License-Identifier: GPL-3.0-or-later

// Package diagram draws the segments that two engines exchanged as an SVG
// sequence diagram. It decodes each segment for its label, and knows nothing
// of sessions or of how the segments were recorded. It also plots curves.
package diagram
