// SPDX-License-Identifier: GPL-3.0-or-later

package store

// The sizes that tests must reach.
const (
	MaxResident = maxResident
	SweepStep   = sweepStep
	MaxReaders  = maxReaders
	LogSize     = logSize
)

// Crowd makes queues spill as if all but some of the memory for entries were taken.
func (s *Store) Crowd(left int) { s.resident += maxResident - left }
