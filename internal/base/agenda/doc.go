// SPDX-License-Identifier: GPL-3.0-or-later

// Package agenda orders things by when they are next due, for state machines that are given the time.
//
// The order is a B-tree from a library; container/heap would need every item to keep its own index in order to move
// it.
package agenda
