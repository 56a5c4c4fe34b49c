// SPDX-License-Identifier: GPL-3.0-or-later

package engine

// defaultWindow fits the socket buffer that a stock Linux grants a tuned receiver.
const defaultWindow = 3 << 20

// window keeps a link without a rate from flooding its receiver. The answer
// to a checkpoint shows that everything sent before it has arrived or is lost,
// so one lost checkpoint does not hold the window shut.
type window struct {
	sent        int64 // red bytes ever sent
	drained     int64 // how many of them are no longer on their way
	checkpoints int   // those that were sent and are not yet answered
}

func (w *window) drain(position int64) { w.drained = max(w.drained, position) }

func (p *peer) fillWindow(bytes int) {
	if f := p.finder; f != nil {
		f.sent(bytes)
	}
	p.window.sent += int64(bytes)
}

func (p *peer) windowSize() int64 {
	if p.finder.governs() {
		return p.finder.Window()
	}
	if p.Window == 0 && p.outbound.rate == Unlimited && p.outbound.lightTime == 0 {
		return defaultWindow
	}
	return p.Window
}

// windowShut is never true unless an answer, or a timeout, will come to open it.
func (p *peer) windowShut() bool {
	if p.finder != nil && p.finder.ajar {
		return false
	}
	size := p.windowSize()
	return size > 0 && p.inbound.up && p.window.checkpoints > 0 && p.window.sent-p.window.drained >= size
}

// checkpointEvery returns the bytes between discretionary checkpoints, or zero for none.
func (p *peer) checkpointEvery() uint64 {
	switch window := p.windowSize(); {
	case p.CheckpointEvery != 0:
		return uint64(max(0, p.CheckpointEvery))
	case p.finder.governs():
		return uint64(p.finder.Stride())
	case window == 0 && p.OutlastSilence:
		return p.longBlock() // only a checkpoint can show a silence
	default:
		return uint64(window / 4)
	}
}

// longBlock is about a minute of the link's time, and many segments.
func (p *peer) longBlock() uint64 {
	return max(uint64(min(p.outbound.rate, maxBytes/60))*60/8, 64*uint64(p.SegmentSize))
}
