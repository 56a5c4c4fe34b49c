// SPDX-License-Identifier: GPL-3.0-or-later

package station

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/association"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/frame"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
)

// cltu provides Forward CLTU. Its production is always operational.
type cltu struct {
	space   *spaceLink
	decoder frame.UplinkDecoder
	lost    func() bool
	rate    int64
	delay   time.Duration // the least
	longest int
	log     logrus.FieldLogger
	bad     association.Throttle

	ready signal
	timer *time.Timer

	queue    []scheduled
	capacity int
	used     int
	nextID   uint32
	idle     time.Time // when the transmitter is done with the queue
	blocked  bool      // a CLTU has expired, and none is taken until STOP
	report   pdu.CLTUStatus
}

type scheduled struct {
	*pdu.TransferData
	begin, end time.Time
}

func newCLTU(config Config, space *spaceLink) *cltu {
	c := &cltu{
		space:    space,
		decoder:  frame.UplinkDecoder{Uplink: config.Uplink, Spacecraft: config.SpacecraftID},
		lost:     newLoss(config, uint64(pdu.CLTU)),
		rate:     config.UplinkRate,
		delay:    config.MinimumDelayTime,
		longest:  cmp.Or(config.MaximumCLTULength, maxCLTU),
		log:      config.Logger,
		ready:    newSignal(),
		capacity: cmp.Or(config.BufferSize, 64<<10),
	}
	c.timer = time.AfterFunc(0, c.ready.raise)
	return c
}

func (c *cltu) perform(invocation pdu.Invocation, active bool) pdu.Return {
	switch invocation := invocation.(type) {
	case *pdu.CLTUStart:
		if !active {
			c.nextID = invocation.FirstID
			return &pdu.CLTUStartReturn{From: time.Now()}
		}
	case *pdu.TransferData:
		if active {
			result := c.accept(invocation, time.Now())
			return &pdu.TransferDataReturn{Result: result, NextID: c.nextID, Available: c.available()}
		}
	case *pdu.ThrowEvent:
		return &pdu.ThrowEventRefusal{NextID: invocation.ID}
	}
	return nil
}

func (c *cltu) accept(t *pdu.TransferData, now time.Time) pdu.Result {
	switch {
	case c.blocked:
		return pdu.Refuse(pdu.UnableToProcess)
	case c.used+len(t.Data) > c.capacity:
		return pdu.Refuse(pdu.UnableToStore)
	case t.ID != c.nextID:
		return pdu.Refuse(pdu.OutOfSequence)
	case !t.Latest.IsZero() && t.Latest.Before(t.Earliest):
		return pdu.Refuse(pdu.InconsistentTimeRange)
	case !t.Latest.IsZero() && t.Latest.Before(now):
		return pdu.Refuse(pdu.LateSLDU)
	case time.Duration(t.Delay)*time.Microsecond < c.delay:
		return pdu.Refuse(pdu.InvalidDelayTime)
	case len(t.Data) == 0 || len(t.Data) > c.longest:
		return pdu.Refuse(pdu.CLTUError)
	}
	c.enqueue(t, now)
	return pdu.Result{}
}

func (c *cltu) enqueue(t *pdu.TransferData, now time.Time) {
	begin := slices.MaxFunc([]time.Time{now, c.idle, t.Earliest}, time.Time.Compare)
	end := begin
	if c.rate > 0 {
		end = begin.Add(time.Duration(len(t.Data)) * 8 * time.Second / time.Duration(c.rate))
	}
	c.idle = end.Add(time.Duration(t.Delay) * time.Microsecond)
	t.Data = bytes.Clone(t.Data) // so that the buffer holds no more than it counts
	t.Credentials = nil
	c.queue = append(c.queue, scheduled{t, begin, end})
	c.used += len(t.Data)
	c.nextID++
	c.report.Received++
	c.ready.raise()
}

func (c *cltu) available() uint32 { return uint32(c.capacity - c.used) }
func (c *cltu) due() signal       { return c.ready }

func (c *cltu) stop() {
	c.timer.Stop()
	c.queue, c.used, c.idle, c.blocked = nil, 0, time.Time{}, false
}

func (c *cltu) status() pdu.PDU {
	report := c.report
	report.Available = c.available()
	return &report
}

func (c *cltu) work(send func(pdu.PDU)) {
	notify := func(event pdu.AsyncEvent) { send(&pdu.AsyncNotify{Event: event, Progress: c.report.Progress}) }
	for len(c.queue) > 0 {
		next := c.queue[0]
		expires := !next.Latest.IsZero() && next.begin.After(next.Latest)
		if expires {
			next.end = next.Latest
		}
		if wait := time.Until(next.end); wait > 0 {
			c.timer.Reset(wait)
			return
		}
		if expires {
			c.expire(next)
			notify(pdu.SLDUExpired)
			return
		}
		c.radiate(next)
		if next.Reporting == pdu.ProduceNotification {
			notify(pdu.CLTURadiated)
		}
		if len(c.queue) == 0 {
			notify(pdu.BufferEmpty)
		}
	}
}

func (c *cltu) expire(s scheduled) {
	c.processed(s.ID, time.Time{}, pdu.Expired)
	c.stop()
	c.blocked = true
}

func (c *cltu) radiate(s scheduled) {
	c.queue[0], c.queue = scheduled{}, c.queue[1:]
	c.used -= len(s.Data)
	c.processed(s.ID, s.begin, pdu.Radiated)
	c.report.Radiated++
	p := &c.report.Progress
	p.OK, p.OKID, p.Ended = true, s.ID, s.end
	if c.lost() {
		return
	}
	if err := c.decoder.Decode(s.Data, c.space.send); err != nil && !errors.Is(err, frame.ErrOtherChannel) {
		c.bad.Warn(c.log, err, "The spacecraft drops a frame")
	}
}

func (c *cltu) processed(id uint32, began time.Time, fate pdu.Fate) {
	c.report.Processed++
	p := &c.report.Progress
	p.Processed, p.ProcessedID, p.Began, p.Fate = true, id, began, fate
}
