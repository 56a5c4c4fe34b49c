// SPDX-License-Identifier: GPL-3.0-or-later

// Package deque is a double-ended queue that allocates only when it grows or shrinks.
//
// The standard library has none, and container/list allocates for each value.
package deque
