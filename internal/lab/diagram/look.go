// SPDX-License-Identifier: GPL-3.0-or-later

package diagram

import "github.com/dtnd-ltp/dtnd-ltp/engine/segment"

const maxLabel = 64

// style is one row of the legend.
type style struct{ name, color, meaning string }

var (
	redData    = style{"red", "#c62828", "red: reliable data"}
	checkpoint = style{"checkpoint", "#7b1fa2", "CP, EORP, EOB: checkpoint"}
	greenData  = style{"green", "#2e7d32", "green: unreliable data"}
	report     = style{"report", "#1565c0", "RS: report"}
	reportAck  = style{"ack", "#546e7a", "RA: report acknowledgement"}
	cancel     = style{"cancel", "#b45309", "CS, CR, CAS, CAR: cancellation"}
	malformed  = style{"malformed", "#000000", "not a segment"}

	styles = []style{redData, checkpoint, greenData, report, reportAck, cancel, malformed}
)

// look is how a segment is drawn.
type look struct {
	style
	// label is description, cut to fit.
	label, description string
}

func lookOf(encoded []byte) look {
	var s segment.Segment
	if _, err := s.Parse(encoded); err != nil {
		return look{malformed, "malformed", err.Error()}
	}
	l := look{styleOf(s.Type), s.String(), s.String()}
	if len(l.label) > maxLabel {
		l.label = l.label[:maxLabel-3] + "..."
	}
	return l
}

func styleOf(t segment.Type) style {
	switch {
	case t.IsCheckpoint():
		return checkpoint
	case t.IsRed():
		return redData
	case t.IsData():
		return greenData
	case t == segment.Report:
		return report
	case t == segment.ReportAck:
		return reportAck
	}
	return cancel
}
