// SPDX-License-Identifier: GPL-3.0-or-later

package linkcue_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/link"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

var start = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC) // where synctest's clock starts

func at(second int) time.Time { return start.Add(time.Duration(second) * time.Second) }

func contact(from, to int, rate int64) linkcue.Contact {
	return linkcue.Contact{Start: at(from), End: at(to), Rate: rate}
}

func outbound(contacts ...linkcue.Contact) linkcue.Timetable {
	return linkcue.Timetable{2: {Outbound: linkcue.Timeline{Contacts: contacts}}}
}

func scheduleOf(timetable linkcue.Timetable) *linkcue.Schedule {
	s := &linkcue.Schedule{}
	s.Set(start, []uint64{2}, timetable)
	return s
}

func due(s *linkcue.Schedule, now time.Time) (cues []string) {
	for cue := range s.Due(now) {
		text := fmt.Sprint(now.Sub(start).Seconds(), map[engine.Direction]string{engine.Outbound: " out", engine.Inbound: " in"}[cue.Direction], map[bool]string{true: " up", false: " down"}[cue.Up])
		if cue.Rate != 0 {
			text += fmt.Sprint(" rate=", cue.Rate)
		}
		if cue.LightTime != nil {
			text += fmt.Sprint(" light=", *cue.LightTime)
		}
		if !cue.Since.IsZero() && !cue.Since.Equal(now) {
			text += fmt.Sprint(" since=", cue.Since.Sub(start).Seconds())
		}
		if !cue.Until.IsZero() {
			text += fmt.Sprint(" until=", cue.Until.Sub(start).Seconds())
		}
		cues = append(cues, text)
	}
	slices.Sort(cues)
	return cues
}

func rest(s *linkcue.Schedule) (cues []string) {
	for !s.Deadline().IsZero() {
		cues = append(cues, due(s, s.Deadline())...)
	}
	return cues
}

func TestWithoutAPlanLinksAreUpAndOutsideItDown(t *testing.T) {
	assert.Equal(t, []string{"0 in up", "0 out up"}, rest(scheduleOf(nil)))
	assert.Equal(t, []string{"0 in down", "0 out down"}, rest(scheduleOf(linkcue.Timetable{3: {}})))
	assert.Empty(t, rest(&linkcue.Schedule{}))
}

func TestOneWayAndAbuttingContacts(t *testing.T) {
	s := scheduleOf(linkcue.Timetable{2: {
		Outbound: linkcue.Timeline{Contacts: []linkcue.Contact{contact(10, 20, 100), contact(20, 30, 200)}},
		Inbound:  linkcue.Timeline{Contacts: []linkcue.Contact{{Start: at(40)}}},
	}})
	assert.Equal(t, []string{
		"0 in down", "0 out down", "10 out up rate=100 until=20", "20 out up rate=200 until=30", "30 out down", "40 in up",
	}, rest(s))
}

func TestLightTimesHoldUntilTheNextRange(t *testing.T) {
	s := scheduleOf(linkcue.Timetable{2: {
		Outbound: linkcue.Timeline{
			Contacts: []linkcue.Contact{contact(0, 50, 0)},
			Ranges:   []linkcue.Range{{Start: at(5), End: at(10), LightTime: time.Second}, {Start: at(20), End: at(30), LightTime: time.Minute}},
		},
		Inbound: linkcue.Timeline{Ranges: []linkcue.Range{{Start: at(0)}}},
	}})
	assert.Equal(t, []string{
		"0 in down light=0s", "0 out up light=1s until=50", "20 out up light=1m0s since=0 until=50", "50 out down light=1m0s",
	}, rest(s))
}

func TestLateCallerGetsThePresentStateAndItsStart(t *testing.T) {
	s := scheduleOf(outbound(contact(0, 10, 0), contact(20, 30, 0), contact(40, 50, 0)))
	due(s, start)
	assert.Equal(t, []string{"45 out up since=40 until=50"}, due(s, at(45)))
	assert.Equal(t, []string{"60 out down since=50"}, due(s, at(60)))
}

func TestNewPlanCuesOnlyWhatChangesAndNeverBackdates(t *testing.T) {
	s := scheduleOf(outbound(contact(0, 100, 0)))
	due(s, start)
	s.Set(at(10), []uint64{2}, outbound(contact(0, 100, 0)))
	assert.Empty(t, due(s, at(10)))
	s.Set(at(20), []uint64{2}, outbound(contact(0, 5, 0)))
	assert.Equal(t, []string{"20 out down"}, rest(s))
}

func TestRepeatedPeerIsCuedOnceAndARemovedOneNever(t *testing.T) {
	var s linkcue.Schedule
	s.Set(start, []uint64{2, 2}, outbound(contact(10, 20, 0)))
	assert.Len(t, due(&s, start), 2)
	s.Set(start, nil, nil)
	assert.Empty(t, rest(&s))
}

func TestOverrideOutlastsPlansUntilItIsLifted(t *testing.T) {
	s := scheduleOf(outbound(contact(10, 20, 100), contact(30, 40, 100)))
	due(s, start)
	held := linkcue.Override{Up: new(true), Rate: 7, LightTime: new(time.Second)}
	require.NoError(t, s.Override(at(1), 2, engine.Outbound, held))
	assert.Equal(t, []string{"1 out up rate=7 light=1s"}, due(s, at(1)))
	s.Set(at(25), []uint64{2}, outbound(contact(30, 40, 100)))
	assert.Empty(t, due(s, at(25)))
	assert.Equal(t, held, s.OverrideOf(2, engine.Outbound))
	assert.Zero(t, s.OverrideOf(2, engine.Inbound))

	require.NoError(t, s.Override(at(35), 2, engine.Both, linkcue.Override{}))
	assert.Equal(t, []string{"35 out up rate=100 until=40", "40 out down"}, rest(s))
}

func TestBadOverridesAreRefused(t *testing.T) {
	s := scheduleOf(nil)
	assert.ErrorIs(t, s.Override(start, 3, engine.Both, linkcue.Override{}), engine.ErrUnknownPeer)
	assert.ErrorContains(t, s.Override(start, 2, 3, linkcue.Override{}), "direction")
	assert.ErrorContains(t, s.Override(start, 2, engine.Both, linkcue.Override{Rate: -1}), "rate")
	assert.ErrorContains(t, s.Override(start, 2, engine.Both, linkcue.Override{LightTime: new(-time.Second)}), "light time")
}

// unusedLink belongs to an engine that is never started.
type unusedLink struct{ link.Link }

func (unusedLink) Close() error { return nil }

func TestRunCuesAnEngine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, err := engine.Open(engine.Config{Peers: []engine.Peer{{ID: 2, Down: true}}}, engine.Options{Link: unusedLink{}, Memory: true})
		require.NoError(t, err)
		s := scheduleOf(outbound(contact(3600, 7200, 100)))
		ctx, cancel := context.WithDeadline(t.Context(), at(3601))
		defer cancel()
		assert.ErrorIs(t, s.Run(ctx, e), context.DeadlineExceeded)
		assert.Equal(t, engine.LinkStatus{Up: true, Rate: 100}, e.Status().Peers[0].Outbound)
		assert.NoError(t, s.Run(t.Context(), e))
		assert.Equal(t, at(7200), time.Now().UTC())
		assert.False(t, e.Status().Peers[0].Outbound.Up)
		require.NoError(t, e.Close())
		assert.ErrorIs(t, scheduleOf(nil).Run(t.Context(), e), engine.ErrClosed)
	})
}
