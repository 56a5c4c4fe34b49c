// SPDX-License-Identifier: GPL-3.0-or-later

package bundle

import (
	"encoding/hex"
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// aboutSample ends a report on the bundle ipn:1.5-1000-7.
const aboutSample = " 8202820105 821903e807"

var (
	sampleSubject   = Subject{Source: IPN(1, 5), Created: 1000, Sequence: 7}
	fragmentSubject = Subject{Source: IPN(1, 5), Created: 1000, Sequence: 7, Fragment: true, Offset: 100, Length: 3}

	timedDelivery    = StatusReport{Status: [Events]Assertion{Delivered: {true, true, 2000}}, Subject: sampleSubject}
	fragmentDeletion = StatusReport{Status: [Events]Assertion{Deleted: {Asserted: true}}, Reason: HopLimitExceeded, Subject: fragmentSubject}

	// These are written by hand from RFC 9171 6.1.1.
	strictReports = map[string]StatusReport{
		"8201 84 84 81f4 81f4 82f51907d0 81f4 00" + aboutSample:        timedDelivery,
		"8201 86 84 81f4 81f4 81f4 81f5 09" + aboutSample + " 1864 03": fragmentDeletion,
	}
	toleratedReports = map[string]StatusReport{
		"8201 84 84 8100 8100 82011907d0 8100 00" + aboutSample:                  timedDelivery, // numbers for Booleans
		"8201 84 84 82f400 81f4 82f51907d0 81f4 00" + aboutSample:                timedDelivery, // a time for what is not asserted
		"8201 84 86 81f4 81f4 82f51907d0 81f4 81f5 6178 00" + aboutSample:        timedDelivery, // more items
		"9f01 9f 9f 9ff4ff 81f4 9ff51907d0ff 81f4 ff 00" + aboutSample + " ffff": timedDelivery,
		"8201 9f 84 81f4 81f4 81f4 81f5 09" + aboutSample + " 1864 03 ff":        fragmentDeletion,
	}
	malformedReports = []string{
		"", "80", "8101", "8201", "6568656c6c6f",
		"8201 84 83 81f4 81f4 81f5 00" + aboutSample,
		"8201 84 84 81f4 81f4 81f4 8102 00" + aboutSample,
		"8201 84 84 81f4 81f4 81f4 81f6 00" + aboutSample,
		"8201 84 84 81f4 81f4 81f4 80 00" + aboutSample,
		"8201 85 84 81f4 81f4 81f4 81f5 00" + aboutSample + " 00",
		"8201 84 84 81f4 81f4 81f4 81f5 00" + aboutSample + " 00",
	}
)

func recordBytes(t testing.TB, digits string) []byte {
	raw, err := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	require.NoError(t, err)
	return raw
}

func TestStatusReportsOnTheWire(t *testing.T) {
	for digits, report := range strictReports {
		assert.Equal(t, recordBytes(t, digits), report.Encode())
	}
	for _, reports := range []map[string]StatusReport{strictReports, toleratedReports} {
		for digits, want := range reports {
			got, err := ParseStatusReport(rope.Of(recordBytes(t, digits)))
			require.NoError(t, err, digits)
			assert.Equal(t, want, got, digits)
			assert.Equal(t, "ipn:1.5-1000-7", got.Subject.WholeID())
		}
	}
	for _, digits := range malformedReports {
		_, err := ParseStatusReport(rope.Of(recordBytes(t, digits)))
		require.ErrorIs(t, err, ErrMalformed, digits)
	}
	_, err := ParseStatusReport(rope.Of(recordBytes(t, "8204 80")))
	require.ErrorIs(t, err, ErrOtherRecord)
	assert.Equal(t, "block unsupported, reason 200", BlockUnsupported.String()+", "+Reason(200).String())
}

func TestASubjectNeedsOnlyASoundPrimaryBlock(t *testing.T) {
	p := Primary{Flags: IsFragment, Source: IPN(1, 5), Destination: IPN(2, 1), Created: 1000, Sequence: 7, FragmentOffset: 100, TotalLength: 200}
	raw := build(t, p, Options{HopLimit: 3}, []byte("abc"))
	raw[len(raw)-7]++ // in the payload
	for _, data := range [][]byte{raw, append(AppendWrapper(nil, int64(len(raw))), raw...)} {
		_, subject, err := ReadSubject(rope.Of(data))
		require.NoError(t, err)
		assert.Equal(t, fragmentSubject, subject)
	}
	raw[9]++ // in the destination
	_, _, err := ReadSubject(rope.Of(raw))
	require.ErrorIs(t, err, ErrMalformed)
}

func FuzzAdministrativeRecord(f *testing.F) {
	for _, reports := range []map[string]StatusReport{strictReports, toleratedReports} {
		for digits := range reports {
			f.Add(recordBytes(f, digits), uint8(0))
		}
	}
	for _, digits := range malformedReports {
		f.Add(recordBytes(f, digits), uint8(3))
	}
	f.Add(build(f, sample, Options{HopLimit: 9}, []byte("hello")), uint8(7))
	f.Fuzz(func(t *testing.T, raw []byte, partSize uint8) {
		if _, _, err := ReadSubject(rope.Of(raw)); err != nil {
			require.ErrorIs(t, err, ErrMalformed)
		}
		report, err := ParseStatusReport(rope.Of(raw))
		chopped, choppedErr := ParseStatusReport(chop(raw, int(partSize)+1))
		require.Equal(t, err, choppedErr)
		require.Equal(t, report, chopped)
		if err != nil {
			require.True(t, errors.Is(err, ErrMalformed) || errors.Is(err, ErrOtherRecord), err)
			return
		}
		again, err := ParseStatusReport(rope.Of(report.Encode()))
		require.NoError(t, err)
		require.Equal(t, report, again)
	})
}
