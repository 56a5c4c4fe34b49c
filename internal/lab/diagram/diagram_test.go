// SPDX-License-Identifier: GPL-3.0-or-later

package diagram_test

import (
	"bytes"
	"encoding/xml"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/diagram"
)

type text struct {
	Y    int    `xml:"y,attr"`
	Text string `xml:",chardata"`
}

type svg struct {
	Texts  []text `xml:"text"`
	Arrows []struct {
		Texts []text `xml:"text"`
		Paths []struct {
			Class string `xml:"class,attr"`
		} `xml:"path"`
	} `xml:"g"`
}

func draw(t *testing.T, d diagram.Diagram) (picture svg) {
	var b bytes.Buffer
	require.NoError(t, d.WriteSVG(&b))
	require.NoError(t, xml.Unmarshal(b.Bytes(), &picture))
	return picture
}

func flight(left time.Duration, s segment.Segment) diagram.Flight {
	s.Session = segment.SessionID{Originator: 1, Number: 7}
	at := time.Unix(0, 0).Add(left)
	return diagram.Flight{Left: at, Arrived: at.Add(10 * time.Minute), Back: s.Type.FromReceiver(), Segment: s.Append(nil)}
}

func TestExchange(t *testing.T) {
	data := make([]byte, 100)
	flights := []diagram.Flight{
		flight(0, segment.Segment{Type: segment.Red, Data: data}),
		flight(time.Millisecond, segment.Segment{Type: segment.RedEndOfBlock, Offset: 100, Data: data, CheckpointSerial: 3}),
		flight(601*time.Second, segment.Segment{
			Type: segment.Report, ReportSerial: 5, CheckpointSerial: 3, Upper: 200, Claims: []segment.Claim{{Offset: 100, Length: 100}},
		}),
	}
	flights[0].Lost, flights[0].Arrived = true, time.Time{}
	slices.Reverse(flights)
	picture := draw(t, diagram.Diagram{Title: "<script>&", Left: "Earth", Right: "Mars", Flights: flights})

	require.Equal(t, "<script>&", picture.Texts[0].Text)
	var words []string
	var heights []int
	for _, arrow := range picture.Arrows {
		for _, text := range arrow.Texts {
			words, heights = append(words, text.Text), append(heights, text.Y)
		}
	}
	require.Equal(t, []string{
		"red 1/7 0-100", "0.000ms",
		"EOB 1/7 100-200 cp=3 rs=0", "1.000ms", "0:10:00.001",
		"RS 1/7 rs=5 cp=3 scope=0-200 100-200", "0:10:01.000", "0:20:01.000",
	}, words)
	require.True(t, slices.IsSorted(heights))
	require.GreaterOrEqual(t, heights[2]-heights[0], 12, "labels must not overlap")
	require.Equal(t, "lost", picture.Arrows[0].Paths[1].Class)
}

func TestEmptyMalformedAndLong(t *testing.T) {
	require.Empty(t, draw(t, diagram.Diagram{}).Arrows)
	picture := draw(t, diagram.Diagram{Flights: make([]diagram.Flight, diagram.MaxFlights+5)})
	require.Len(t, picture.Arrows, diagram.MaxFlights)
	require.Equal(t, "malformed", picture.Arrows[0].Texts[0].Text)
	require.Contains(t, picture.Texts[len(picture.Texts)-1].Text, "5 later segments are not shown")
}
