// SPDX-License-Identifier: GPL-3.0-or-later

// Package store keeps records, and the data that they refer to, across crashes.
//
// Changes are staged in memory and committed in groups: [Store.Seal] takes
// everything staged, [Batch.Write] makes it durable on any goroutine, and
// [Store.Finish] accounts for the result. A commit is atomic, so moving data
// from one record to another in one step can neither lose nor double it.
//
// Records live in an index. Data lives in plain files, is written once however
// many records refer to it, and stays readable until the commit that removes
// the last of them. The package knows nothing of LTP or bundles, and reaches
// the disk only through a [Medium].
//
// A Store, with its queues and sets, belongs to one goroutine at a time. Stored
// ropes may be read, and spools written, from any.
//
// The index is bbolt. The data stays out of it, because bbolt takes a value only whole and in memory, and never
// shrinks its file.
package store
