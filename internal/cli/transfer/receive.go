// SPDX-License-Identifier: GPL-3.0-or-later

package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const (
	// pollFor is how long one request waits for bundles.
	pollFor = 30 * time.Second
	// retryAfter is the pause while the node restarts.
	retryAfter = 200 * time.Millisecond
	// parallelSyncs lets the file system commit many small files at once.
	parallelSyncs = 32
)

// Saved is a payload, or a member of an archive, that is safely in its file.
type Saved struct {
	File   string `json:"file"`
	Source string `json:"source"`
	Bytes  int64  `json:"bytes"`
	// Encrypted says that the file holds BPSec ciphertext.
	Encrypted bool `json:"encrypted,omitempty"`
}

// Receiver writes the payloads for an endpoint to files, and only then releases their bundles.
type Receiver struct {
	Client   *client.Client
	Endpoint string
	// Dir is the folder for the files. If it is "-", payloads go to Stdout end to end.
	Dir    string
	Stdout io.Writer
	// Extract, unless nil, has the payloads unpacked into Dir.
	Extract *Extraction
	// Count, unless zero, is how many to receive. Those that Extract refuses count too.
	Count int
	// Saved is told of each file, and Interrupted that the node has gone and is waited for.
	Saved       func(Saved)
	Interrupted func(error)
	Progress    Progress

	connected bool
	buffer    [256 << 10]byte
}

// draft is a payload that is written, but not yet durable under its name.
type draft struct {
	saved  []Saved
	handle client.Handle
	file   *os.File // nil if there is nothing left to do but release it
}

// Receive runs until it has Count payloads, or fails. Once the node has
// answered, it outlasts the node's restarts.
func (r *Receiver) Receive(ctx context.Context) error {
	if r.Dir != "-" {
		if err := makeFolder(r.Dir); err != nil {
			return err
		}
	}
	for r.Count == 0 || r.taken() < r.Count {
		var drafts []*draft
		err := r.persevere(ctx, func() error {
			var err error
			if drafts, err = r.fetch(ctx); len(drafts) > 0 && lost(err) {
				return nil // the rest comes again
			}
			return err
		})
		// What is whole is kept even when the time is up.
		if err = errors.Join(err, r.keep(ctx, drafts)); err != nil {
			return err
		}
	}
	return nil
}

func (r *Receiver) taken() int { return int(r.Progress.Files.Load()) + r.Extract.Refusals() }

func lost(err error) bool {
	return errors.Is(err, client.ErrUnreachable) || refusedWith(err, http.StatusServiceUnavailable)
}

func (r *Receiver) persevere(ctx context.Context, attempt func() error) error {
	for first := true; ; first = false {
		err := attempt()
		if r.connected = r.connected || !lost(err); !r.connected || !lost(err) {
			return err
		}
		if first {
			r.Interrupted(err)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(retryAfter):
		}
	}
}

func (r *Receiver) fetch(ctx context.Context) (drafts []*draft, err error) {
	options := client.ReceiveOptions{Max: batchFiles, Wait: pollFor}
	if r.Count > 0 {
		options.Max = min(options.Max, r.Count-r.taken())
	}
	if r.Extract != nil {
		options.Max = 1 // the node would wait with the rest while this one is synced
	}
	if !r.connected {
		options.Wait = -1 // a first answer shows that the address is right
	}
	err = r.Client.Receive(ctx, r.Endpoint, options, func(received client.Delivery) error {
		r.connected = true
		d, err := r.write(received)
		if d != nil {
			drafts = append(drafts, d)
		}
		return err
	})
	return drafts, err
}

// fileName is made of numbers only, so no bundle can choose a path. It sorts
// by creation, and is the same if the bundle is received again.
func fileName(r client.Delivery) string {
	created := bundle.TimeOf(r.Created).Time() // the start of 2000 if it is not known
	return fmt.Sprintf("%s-%010d-%016x", created.Format("20060102T150405.000Z"), r.Sequence, r.Handle)
}

func (r *Receiver) write(received client.Delivery) (*draft, error) {
	r.Progress.TotalBytes.Store(r.Progress.Bytes.Load() + received.Size)
	payload := countingReader{received.Payload, &r.Progress.Bytes}
	if r.Extract != nil {
		return r.extract(received, payload)
	}
	d := &draft{saved: []Saved{{File: "-", Source: received.Source, Bytes: received.Size, Encrypted: received.Encrypted}}, handle: received.Handle}
	if r.Dir == "-" {
		if n, err := io.Copy(r.Stdout, payload); err != nil && n > 0 {
			return nil, cutOutput(err)
		} else if err != nil {
			return nil, err
		}
		return d, nil
	}
	name := fileName(received)
	d.saved[0].File = filepath.Join(r.Dir, name)
	var err error
	if d.file, err = os.Create(filepath.Join(r.Dir, "."+name+".part")); err != nil {
		return nil, err
	}
	if _, err := io.CopyBuffer(&store.EagerWriter{File: d.file}, payload, r.buffer[:]); err != nil {
		return nil, errors.Join(err, d.file.Close(), os.Remove(d.file.Name()))
	}
	return d, nil
}

// cutOutput does not wrap its cause, since a retry would repeat the start of the payload.
func cutOutput(cause error) error {
	why := cause.Error()
	switch {
	case errors.Is(cause, context.DeadlineExceeded):
		why = "the timeout has passed, and the bundle stays at the node"
	case errors.Is(cause, context.Canceled):
		why = "interrupted, and the bundle stays at the node"
	}
	return errors.New("the output ends within a payload: " + why)
}

// keep makes drafts durable, and then releases their bundles.
func (r *Receiver) keep(ctx context.Context, drafts []*draft) error {
	if len(drafts) == 0 {
		return nil
	}
	if err := r.commit(drafts); err != nil {
		return err
	}
	var handles []client.Handle
	for _, d := range drafts {
		handles = append(handles, d.handle)
		r.Progress.Files.Add(1)
		for _, saved := range d.saved {
			r.Saved(saved)
		}
	}
	return r.persevere(ctx, func() error {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), pollFor)
		defer cancel()
		return r.Client.Release(ctx, r.Endpoint, handles...)
	})
}

func (r *Receiver) commit(drafts []*draft) error {
	if drafts[0].file == nil {
		return nil
	}
	var group errgroup.Group
	group.SetLimit(parallelSyncs)
	for _, d := range drafts {
		group.Go(func() error {
			if err := errors.Join(d.file.Sync(), d.file.Close()); err != nil {
				return errors.Join(err, os.Remove(d.file.Name()))
			}
			return os.Rename(d.file.Name(), d.saved[0].File)
		})
	}
	return errors.Join(group.Wait(), store.SyncDir(r.Dir))
}

// makeFolder also makes the names of new folders durable, or a power cut could take all that is in them.
func makeFolder(dir string) error {
	var parents []string
	for missing := filepath.Clean(dir); missing != filepath.Dir(missing); missing = filepath.Dir(missing) {
		if _, err := os.Stat(missing); err == nil {
			break
		}
		parents = append(parents, filepath.Dir(missing))
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	for _, parent := range parents {
		_ = store.SyncDir(parent) // one that may be written need not be readable
	}
	return nil
}
