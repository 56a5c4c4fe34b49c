// SPDX-License-Identifier: GPL-3.0-or-later

package progress

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"
)

const (
	redrawEvery = 100 * time.Millisecond
	eraseLine   = "\r\x1b[K"
)

// Line is a line that is redrawn until it is stopped.
type Line struct {
	terminal *os.File // nil if there is none
	mu       sync.Mutex
	drawn    bool
	stop     chan struct{}
	stopped  sync.WaitGroup
}

// Start begins to show what describe returns.
func Start(w io.Writer, describe func() string) *Line {
	l := &Line{stop: make(chan struct{})}
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" {
		l.terminal = f
		l.stopped.Go(func() { l.run(describe) })
	}
	return l
}

func (l *Line) run(describe func() string) {
	for ticks := time.Tick(redrawEvery); ; {
		select {
		case <-l.stop:
			return
		case <-ticks:
		}
		text := []rune(describe())
		if width, _, err := term.GetSize(int(l.terminal.Fd())); err == nil && width > 0 && len(text) >= width {
			text = text[:width-1] // a line that wraps cannot be erased
		}
		l.Above(func() {
			fmt.Fprint(l.terminal, string(text))
			l.drawn = true
		})
	}
}

// Above erases the line, so that write can put whole lines in its place.
func (l *Line) Above(write func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.drawn {
		fmt.Fprint(l.terminal, eraseLine)
		l.drawn = false
	}
	write()
}

// Stop erases the line for good.
func (l *Line) Stop() {
	close(l.stop)
	l.stopped.Wait()
	l.Above(func() {})
}

// Bar draws a share between 0 and 1 in some columns.
func Bar(share float64, width int) string {
	filled := min(width, max(0, int(share*float64(width))))
	return "[" + strings.Repeat("#", filled) + strings.Repeat(".", width-filled) + "]"
}
