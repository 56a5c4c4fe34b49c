// SPDX-License-Identifier: GPL-3.0-or-later

package peers

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/pcap"
)

// seen is a segment that the relay delivered.
type seen struct {
	*segment.Segment
	at   time.Time
	ours bool
}

// wire is segments in the order of their delivery.
type wire []seen

func readWire(t *testing.T, path string) (w wire) {
	t.Helper()
	capture, err := os.ReadFile(path)
	require.NoError(t, err)
	reader, err := pcap.NewReader(bytes.NewReader(capture))
	require.NoError(t, err)
	for {
		d, err := reader.Next()
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) { // the relay may be writing
			return w
		}
		require.NoError(t, err)
		s := seen{Segment: new(segment.Segment), at: d.Time, ours: d.From.Addr().String() == "192.0.2.1"}
		_, err = s.Parse(d.Payload)
		require.NoError(t, err)
		w = append(w, s)
	}
}

func (w wire) where(keep func(seen) bool) wire {
	return slices.DeleteFunc(slices.Clone(w), func(s seen) bool { return !keep(s) })
}

func (w wire) has(match func(seen) bool) bool { return slices.ContainsFunc(w, match) }

func (w wire) last(n int) wire { return w[max(0, len(w)-n):] }

// sessions returns those that carried data, which a ping's does not.
func (w wire) sessions() map[segment.SessionID]bool { return w.where(isData).ids() }

func (w wire) ids() map[segment.SessionID]bool {
	ids := map[segment.SessionID]bool{}
	for _, s := range w {
		ids[s.Session] = true
	}
	return ids
}

// acknowledgedReports returns our reports that the peer acknowledged.
func (w wire) acknowledgedReports() wire {
	acknowledgements := w.where(func(s seen) bool { return !s.ours && s.Type == segment.ReportAck })
	return w.where(func(report seen) bool {
		return report.Type == segment.Report && acknowledgements.has(func(s seen) bool {
			return s.Session == report.Session && s.ReportSerial == report.ReportSerial
		})
	})
}

func (w wire) String() string {
	var text strings.Builder
	for _, s := range w {
		fmt.Fprintf(&text, "%s ours=%-5t %.160s\n", s.at.Format("04:05.000"), s.ours, s.Segment)
	}
	return text.String()
}

func isData(s seen) bool { return s.Type.IsData() }

func isSignal(s seen) bool { return s.Type != segment.Red }

// claimsAll reports whether a segment is a report without a gap from the start of its block.
func claimsAll(s seen) bool {
	return s.Type == segment.Report && s.Lower == 0 && len(s.Claims) == 1 && s.Claims[0].Length == s.Upper
}
