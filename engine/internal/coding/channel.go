// SPDX-License-Identifier: GPL-3.0-or-later

package coding

import "math"

const (
	// channelMemory is about how many symbols a measurement looks back on.
	channelMemory = 20_000
	// A run of more than longestBurst losses is an outage, which no parity could have covered.
	longestBurst = 1024

	// A guess counts as guessWeight symbols, and fades as the first guessLasts are measured. It allows for bursts.
	guessWeight, guessLasts, guessBurst = 200, 1000, 32
	// unseenLosses is how many losses a measurement may have missed by luck.
	unseenLosses = 3
	worstLoss    = 0.75

	// The parity covers the expected loss and so many standard deviations. About 1 group in 10,000, or in 15, then fails.
	generousMargin, meanMargin = 3.7, 1.5
)

// Channel is what a receiver has measured.
type Channel struct {
	Symbols float64 // how many it goes by
	Loss    float64 // the share of them that were lost
	Burst   float64 // the mean length of the run that a lost symbol was in
}

// add takes in some symbols, of which some were lost in runs whose lengths have a sum of squares.
func (c *Channel) add(symbols, lost, squares float64) {
	old := min(c.Symbols, max(0, channelMemory-symbols))
	lost, squares = lost+c.Loss*old, squares+c.Loss*c.Burst*old
	if c.Symbols = old + symbols; c.Symbols > 0 {
		c.Loss, c.Burst = lost/c.Symbols, squares/max(lost, 1e-9)
	}
}

// Parity returns how many parity symbols some data symbols should have. The guess is the
// loss to assume until it is measured. A generous answer is for a link with time to spare.
func (c Channel) Parity(data int, guess float64, generous bool) int {
	guessed := guessWeight * max(0, 1-c.Symbols/guessLasts)
	lost := c.Loss*c.Symbols + guess*guessed
	spread := c.Loss*c.Burst*(1-c.Loss)*(1-c.Loss)*c.Symbols + guess*guessBurst*guessed
	margin := meanMargin
	if generous {
		margin = generousMargin
		if c.Symbols > 0 {
			lost, spread = lost+unseenLosses, spread+unseenLosses
		}
	}
	if lost == 0 {
		return 1 // which still tells the receiver where the group ends
	}
	loss, burst := min(lost/(c.Symbols+guessed), worstLoss), spread/lost
	bound := float64(data) + 4 // of what bursts may cost
	switch {
	case !generous:
		bound = 2 * loss * float64(data)
	case c.Symbols == 0:
		bound = min(bound, 2.3*loss*float64(data)+8)
	}
	parity := min(cover(data, loss, burst, margin), max(bound, cover(data, loss, 1-loss, margin)))
	return min(MaxSymbols, max(1, int(math.Ceil(parity))))
}

// cover returns the losses among data and parity that are a margin above their mean, allowing for their skew.
func cover(data int, loss, burst, margin float64) (parity float64) {
	for range 16 {
		expected := loss * (float64(data) + parity)
		parity = expected + margin*math.Sqrt(burst*expected) + (margin*margin-1)/6*burst
	}
	return parity
}
