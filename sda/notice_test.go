// SPDX-License-Identifier: GPL-3.0-or-later

package sda_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

func toSemicolon(data engine.Data) (int64, error) {
	b, err := data.Bytes()
	if i := bytes.IndexByte(b, ';'); i >= 0 || err != nil {
		return int64(i + 1), err
	}
	return 0, errors.New("no semicolon")
}

// byFirstByte counts on data that is never empty.
func byFirstByte(data engine.Data) (int64, error) {
	b, err := data.Slice(0, 1).Bytes()
	return int64(b[0]), err
}

var delimiters = sda.Delimiters{1: toSemicolon, 135: toSemicolon, 3: byFirstByte}

func describe(t *testing.T, i engine.Indication) (notices []string) {
	for n := range delimiters.Notices(i) {
		assert.Equal(t, i.Kind, n.Kind)
		line := fmt.Sprintf("%d %s%s", n.Service, n.Tag, text(t, n.Data))
		if n.Err != nil {
			assert.ErrorIs(t, n.Err, sda.ErrUndelimited)
			line += " (" + n.Err.Error() + ")"
		}
		notices = append(notices, line)
	}
	return notices
}

func received(kind engine.Kind, service uint64, block string) engine.Indication {
	return engine.Indication{Kind: kind, Service: service, Data: engine.NewData([]byte(block))}
}

func TestRedPartIsTakenApart(t *testing.T) { // CCSDS 734.1 7.2.3.5.1
	assert.Equal(t, []string{"1 a;", "135 bc;", "3 \x02d"}, describe(t, received(engine.RedPartReceived, 2, "\x01a;\x81\x07bc;\x03\x02d")))
	assert.Equal(t, []string{"1 a;", "1 b;"}, describe(t, received(engine.RedPartReceived, 1, "a;b;")))
	assert.Empty(t, describe(t, received(engine.GreenSegmentArrived, 2, "\x01a;")))
}

func TestUnitsBeforeABadCapsuleAreDelivered(t *testing.T) {
	for rest, want := range map[string]string{
		"\x09b;":    "9 b; (cannot delimit a data unit of client service 9: no delimiter is registered)",
		"\x01b":     "no semicolon",
		"\x03\x05b": "a length of 5 does not fit the 2 bytes",
		"\x03\x00b": "a length of 0 does not fit",
		"\x03":      "the capsule is empty",
		"\x81":      "its client service ID",
	} {
		notices := describe(t, received(engine.RedPartReceived, 2, "\x01a;"+rest))
		require.Len(t, notices, 2)
		assert.Equal(t, "1 a;", notices[0])
		assert.Contains(t, notices[1], want)
	}
}

func TestCancelledReceptionTellsOfEachUnitBegun(t *testing.T) { // 7.2.3.5.2
	assert.Equal(t, []string{"1 a;", "135 b"}, describe(t, received(engine.ReceptionCancelled, 2, "\x01a;\x81\x07b")))
}

func TestEachUnitOfATransmissionGetsItsNotice(t *testing.T) { // 7.2.3.4.2 to 7.2.3.4.4
	a := &sda.Aggregator{}
	add(t, a, unit(1, "a;"), unit(135, "b;"))
	b, _ := a.Block(start.Add(time.Second))
	for _, kind := range []engine.Kind{engine.TransmissionStarted, engine.InitialTransmissionCompleted, engine.TransmissionCompleted} {
		assert.Equal(t, []string{"1 tag a;", "135 tag b;"}, describe(t, engine.Indication{Kind: kind, Tag: b.Tag}))
	}
	assert.Equal(t, []string{"1 tag a;a;", "135 tag b;b;"}, describe(t, b.Refused(errUnreadable)))
}

// FuzzNotices reads its input as a block and as a tag. What is delimited must survive another journey.
func FuzzNotices(f *testing.F) {
	f.Add([]byte("\x01a;\x81\x07bc;\x03\x02d"))
	f.Add([]byte("\x80\x80\x03\x01\x03"))
	f.Fuzz(func(t *testing.T, input []byte) {
		block := received(engine.RedPartReceived, sda.ServiceID, string(input))
		a := &sda.Aggregator{Settings: sda.Settings{Size: 8}}
		var want, got []string
		for n := range delimiters.Notices(block) {
			if n.Err == nil {
				add(t, a, sda.Unit{Service: n.Service, Data: n.Data})
				want = append(want, fmt.Sprint(n.Service, " ", text(t, n.Data)))
			}
		}
		for _, again := range blocks(t, a, start.Add(time.Second)) {
			got = append(got, describe(t, received(engine.RedPartReceived, sda.ServiceID, again))...)
		}
		require.Equal(t, want, got)

		block.Kind, block.Tag = engine.TransmissionCancelled, input
		require.LessOrEqual(t, len(slices.Collect(delimiters.Notices(block))), len(input)/4)
	})
}
