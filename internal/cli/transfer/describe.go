// SPDX-License-Identifier: GPL-3.0-or-later

package transfer

import (
	"fmt"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/plain"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/progress"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// andOthers names a file, and counts those that go with it.
func andOthers(file string, others int) string {
	if others == 0 {
		return plain.Name(file)
	}
	return plain.Name(file) + " and " + units.Count(others, "other file")
}

func (p *Progress) bytes() string {
	done, total := p.Bytes.Load(), p.TotalBytes.Load()
	if total <= 0 {
		return units.FormatSize(done)
	}
	return fmt.Sprintf("%s %s of %s", progress.Bar(float64(done)/float64(total), 20), units.FormatSize(done), units.FormatSize(total))
}

// Describe says in one line how far the sending of some files has got.
func (s *Sender) Describe(files int) string {
	accepted, noun := int(s.Progress.Files.Load()), "file"
	if s.Archive {
		files, noun = 1, "archive"
	}
	if accepted == files && s.Confirm != nil {
		return fmt.Sprintf("%s queued; waiting for reports of delivery", units.Count(files, noun))
	}
	if accepted == files && s.Options.Track {
		return fmt.Sprintf("%s queued; waiting for the next hop's acknowledgement", units.Count(files, noun))
	}
	return fmt.Sprintf("%s, %d of %s", s.Progress.bytes(), accepted, units.Count(files, noun))
}

// Describe says in one line what has been received.
func (r *Receiver) Describe() string {
	p, noun := &r.Progress, "file"
	if r.Extract != nil {
		noun = "archive"
	}
	files := units.Count(int(p.Files.Load()), noun)
	if r.Count > 0 {
		files = fmt.Sprintf("%d of %s", p.Files.Load(), units.Count(r.Count, noun))
	}
	if p.Bytes.Load() < p.TotalBytes.Load() {
		return p.bytes() + ", " + files
	}
	return fmt.Sprintf("%s, %s; waiting for bundles for %s", files, units.FormatSize(p.Bytes.Load()), r.Endpoint)
}
