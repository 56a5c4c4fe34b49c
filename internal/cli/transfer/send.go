// SPDX-License-Identifier: GPL-3.0-or-later

package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"sync/atomic"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/archive"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/plain"
)

// Small files go to the node together, up to these bounds, so that they share a sync.
const (
	batchFiles = 256
	batchBytes = 8 << 20
)

// Progress counts a transfer as it goes. Any goroutine may read it.
type Progress struct {
	Bytes, TotalBytes atomic.Int64 // the total is zero if it is not known
	Files             atomic.Int64
}

type countingReader struct {
	io.Reader
	count *atomic.Int64
}

func (r countingReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.count.Add(int64(n))
	return n, err
}

// Sent is a file that the node has made durable as a bundle.
type Sent struct {
	File   string `json:"file"`
	Bundle string `json:"bundle"`
}

// Sender sends files, one to a bundle or all in one archive.
type Sender struct {
	Client  *client.Client
	To      string
	Options client.SendOptions
	// Archive sends all the paths, which may be folders, as one tar archive.
	Archive bool
	// Stdin is the file named "-".
	Stdin io.Reader
	// Accepted is told of each file, in order, as soon as it is durable.
	Accepted func(Sent)
	// Warned, unless nil, is told of files that will expire before they can leave.
	Warned func(string)
	// Confirm, unless nil, has Send succeed only once every file is reported as delivered.
	Confirm  *Confirmation
	Progress Progress
	// Unconfirmed says, after a tracked Send, that some file went over a one-way link.
	Unconfirmed bool
}

type source struct {
	path string
	size int64 // negative unless it is a regular file
	// list is nil unless this is an archive, whose path only describes it.
	list *archive.List
}

// Send sends nothing unless every file exists, and stops at the first that the node refuses.
func (s *Sender) Send(ctx context.Context, paths []string) error {
	sources, err := s.survey(paths)
	if err != nil {
		return err
	}
	var tracked []submission
	for singly := 0; len(sources) > 0; {
		batch := nextBatch(sources)
		if singly > 0 {
			batch, singly = batch[:1], singly-1
		}
		before := s.Progress.Bytes.Load()
		receipt, err := s.submit(ctx, batch, len(batch) == len(sources))
		if len(batch) > 1 && refusedWith(err, http.StatusRequestEntityTooLarge) {
			// The node takes all or none. One by one they may all fit, or else show which does not.
			s.Progress.Bytes.Store(before)
			singly = len(batch)
			continue
		}
		if err != nil {
			return blame(err, batch, len(sources))
		}
		sources = sources[len(batch):]
		if s.Options.Track || s.Confirm != nil {
			tracked = append(tracked, submission{receipt, batch})
		}
	}
	if s.Confirm != nil {
		return s.Confirm.await(ctx, tracked)
	}
	return s.await(ctx, tracked)
}

func (s *Sender) survey(paths []string) (sources []source, _ error) {
	if s.Archive {
		return s.surveyArchive(paths)
	}
	var total int64
	known, stdin := true, false
	for _, path := range paths {
		src := source{path: path, size: -1}
		if path == "-" {
			if stdin {
				return nil, errors.New("standard input can be sent only once")
			}
			stdin = true
		} else if info, err := os.Stat(path); err != nil {
			return nil, err
		} else if info.IsDir() {
			return nil, fmt.Errorf("%s is a folder: name the files in it, or use --archive", plain.Name(path))
		} else if info.Mode().IsRegular() && info.Size() > 0 { // files in /proc say that they are empty
			src.size = info.Size()
		}
		sources, total, known = append(sources, src), total+src.size, known && src.size >= 0
	}
	if known {
		s.Progress.TotalBytes.Store(total)
	}
	return sources, nil
}

func (s *Sender) surveyArchive(paths []string) ([]source, error) {
	list, err := archive.Survey(paths)
	if err != nil {
		return nil, err
	}
	name := paths[0]
	if len(paths) > 1 {
		name += fmt.Sprintf(" and %d more", len(paths)-1)
	}
	s.Progress.TotalBytes.Store(list.Size)
	return []source{{name, list.Size, list}}, nil
}

func (s *Sender) open(src source) (io.ReadCloser, error) {
	switch {
	case src.list != nil:
		return src.list.Open(), nil
	case src.path == "-":
		return io.NopCloser(s.Stdin), nil
	}
	return os.Open(src.path)
}

func nextBatch(sources []source) []source {
	var size int64
	for i, src := range sources {
		if size += src.size; i > 0 && (i == batchFiles || size > batchBytes || src.size < 0 || sources[0].size < 0) {
			return sources[:i]
		}
	}
	return sources
}

func (s *Sender) submit(ctx context.Context, batch []source, last bool) (*client.Receipt, error) {
	payloads := make([]client.Payload, len(batch))
	for i, src := range batch {
		reader, err := s.open(src)
		if err != nil {
			return nil, &client.PayloadError{Index: i, Err: errors.Unwrap(err)}
		}
		defer reader.Close() //nolint:errcheck // it is only read
		payloads[i] = client.FromReader(countingReader{reader, &s.Progress.Bytes}, src.size)
	}
	options := s.Options
	options.Flush = options.Flush && last
	if s.Confirm != nil {
		options.Track, options.ReportTo = true, s.Confirm.Inbox.Endpoint
	}
	receipt, err := s.Client.Send(ctx, s.To, options, payloads...)
	if err != nil {
		return nil, err
	}
	s.Progress.Files.Add(int64(len(batch)))
	for i, id := range receipt.IDs {
		s.Accepted(Sent{batch[i].path, id})
	}
	if receipt.Warning != "" && s.Warned != nil {
		s.Warned(andOthers(batch[0].path, len(batch)-1) + ": " + receipt.Warning)
	}
	return receipt, nil
}

func refusedWith(err error, status int) bool {
	refusal, refused := errors.AsType[*client.RefusedError](err)
	return refused && refusal.StatusCode == status
}

// blame names the file at which a batch failed, and what is left unsent.
func blame(err error, batch []source, unsent int) error {
	first := plain.Name(batch[0].path)
	culprit := first
	if failure, ok := errors.AsType[*client.PayloadError](err); ok {
		culprit = plain.Name(batch[failure.Index].path)
	} else if len(batch) > 1 {
		return fmt.Errorf("%s and the files after it: %w", first, err)
	}
	if unsent > 1 && !errors.Is(err, client.ErrUnreachable) { // a node that did not answer may have taken it
		return fmt.Errorf("%s: %w; the files from %s on were not sent", culprit, err, first)
	}
	return fmt.Errorf("%s: %w", culprit, err)
}

// submission is files that the node took together.
type submission struct {
	receipt *client.Receipt
	batch   []source
}

// await returns the failures of the files, once the next hop has had them all.
func (s *Sender) await(ctx context.Context, submissions []submission) error {
	var failures []error
	for _, sub := range submissions {
		outcomes, err := sub.receipt.Wait(ctx)
		s.Unconfirmed = s.Unconfirmed || sub.receipt.Unconfirmed()
		if err != nil && len(failures) == 0 {
			failures = append(failures, err)
		}
		for i, outcome := range outcomes {
			if outcome != nil {
				failures = append(failures, fmt.Errorf("%s: %w", plain.Name(sub.batch[i].path), outcome))
			}
		}
	}
	return errors.Join(failures...)
}
