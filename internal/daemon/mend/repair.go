// SPDX-License-Identifier: GPL-3.0-or-later

package mend

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// Choice is what a repair does with intact bundles that the node may have finished with.
type Choice int

// Only an operator can weigh a bundle that is lost against one that comes back.
const (
	Ask Choice = iota // fail with [ErrUnsure]
	Keep
	Drop
)

// Options are what only an operator can tell a repair.
type Options struct {
	Unsure Choice
	// Stale says that the store is an old copy, and that its node has gone on since. One from [Backup] knows that.
	Stale bool
}

// ReportName is the file, in the folder of the original, that has a repair's findings.
const ReportName = "report.txt"

// ErrUnsure stops a repair that needs a [Choice].
var ErrUnsure = errors.New("the index no longer says whether the node had finished with the unsure bundles")

// Repair rebuilds a stopped node's store from all that is intact, and writes what [Check] would.
// It returns the folder in which it has kept the store as it was. If it fails, the store is unchanged.
func Repair(ctx context.Context, dir string, options Options, out io.Writer) (_ Summary, original string, err error) {
	remains, err := store.Examine(dir)
	if err != nil {
		return Summary{}, "", err
	}
	defer remains.Close()
	draft, err := remains.Draft()
	if err != nil {
		return Summary{}, "", err
	}
	defer func() { err = errors.Join(err, draft.Close()) }()
	if original, err = newFolder(dir); err != nil {
		return Summary{}, "", err
	}
	x := newExamination(remains, out)
	x.changes = &changes{remove: map[string][]uint64{}}
	if err := x.reportTo(filepath.Join(original, ReportName), func() error { return x.rebuild(ctx, draft, options) }); err != nil {
		return x.Summary, "", errors.Join(err, os.RemoveAll(original))
	}
	return x.Summary, original, draft.Install(original)
}

func newFolder(dir string) (string, error) {
	for n := 1; ; n++ {
		path := filepath.Join(dir, fmt.Sprintf("original-%d", n))
		if err := os.Mkdir(path, 0o700); !errors.Is(err, fs.ErrExist) {
			return path, err
		}
	}
}

// reportTo also writes the findings of some work to a file.
func (x *examination) reportTo(path string, work func() error) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	report := bufio.NewWriter(f)
	x.out = io.MultiWriter(report, x.out)
	return errors.Join(work(), report.Flush(), f.Sync(), f.Close())
}

func (x *examination) rebuild(ctx context.Context, draft *store.Draft, options Options) error {
	if err := x.run(ctx, draft.Add); err != nil {
		return err
	}
	return draft.Amend(func(s *store.Store) error {
		a := amendment{s, map[string]*store.Queue{}, ledger.NewHistory(logrus.StandardLogger())}
		if err := a.history.Keep(s, ledger.VolumeSize); err != nil {
			return err
		}
		defer a.history.Persist()
		if err := errors.Join(x.changes.apply(a), x.amendSessions(a), x.amendNumbers(a, options.Stale)); err != nil {
			return err
		}
		err := x.findUnsure(ctx, func(i item) error {
			if options.Unsure == Keep {
				return a.push(i)
			}
			return a.end(i, ledger.Dropped, "store repair could not tell whether the node had finished with it, and was told to drop it")
		})
		if err == nil && options.Unsure == Ask && x.Unsure > 0 {
			return ErrUnsure
		}
		return err
	})
}

// maxRecorded bounds the losses that wait in memory for the history, which has a bound of its own. The report has them all.
const maxRecorded = 1 << 17

// changes are what damaged data asks of the queues.
type changes struct {
	remove  map[string][]uint64 // the positions of damaged entries, by queue
	requeue []item              // what is intact of those, and of damaged blocks
	lost    []item
}

func (c *changes) replace(h holding, intact, lost []item) {
	if h.queue != "" {
		c.remove[h.queue] = append(c.remove[h.queue], h.position)
	}
	for _, i := range intact {
		c.requeue = append(c.requeue, i.detached())
	}
	for _, i := range lost[:min(len(lost), maxRecorded-len(c.lost))] {
		c.lost = append(c.lost, i.detached())
	}
}

func (c *changes) apply(a amendment) error {
	for _, i := range c.lost {
		if err := a.end(i, ledger.Damaged, "store repair found its data damaged"); err != nil {
			return err
		}
	}
	for name, positions := range c.remove {
		q, err := a.queue(name)
		if err != nil {
			return err
		}
		slices.Sort(positions)
		for some := range slices.Chunk(positions, batch) {
			if _, err := q.RemoveAt(some); err != nil {
				return err
			}
			if err := a.Commit(); err != nil {
				return err
			}
		}
	}
	for _, i := range c.requeue {
		if err := a.push(i); err != nil {
			return err
		}
	}
	return nil
}

// amendSessions leaves the engine the block of a broken transmission, whose bundles then take the usual way of a retry.
func (x *examination) amendSessions(a amendment) error {
	resent := x.loss.Gaps.Touch([]byte(keyReception))
	for _, s := range x.broken {
		r := x.sessions[s]
		if resent = resent || s.received && !r.pieces; s.received || r.damaged || !r.head {
			if err := a.deleteAll(s.prefix()); err != nil {
				return err
			}
		}
		a.Put(record.Key(keyBroken, s.numbers()...), nil, rope.Rope{})
	}
	if resent && x.lostReceived { // or a lost bundle that comes again would be dropped as a duplicate
		return a.deleteAll([]byte(keySeen))
	}
	return nil
}

func (x *examination) amendNumbers(a amendment, stale bool) error {
	if stale || x.loss.Behind {
		return markBehind(a)
	}
	if !x.loss.Gaps.Touch([]byte(keyEngine)) {
		return nil
	}
	// One that is there already, from a backup, may say more.
	if value, err := a.Get([]byte(keyAmnesia)); value != nil || err != nil {
		return err
	}
	return a.Set([]byte(keyAmnesia), []byte{0})
}

// batch is how many removals from a queue share a commit, and batchBytes how much of any other change.
const batch, batchBytes = 4096, 8 << 20

// amendment changes a store in commits that take little memory.
type amendment struct {
	*store.Store
	queues  map[string]*store.Queue
	history *ledger.History
}

// end lets the operator look a bundle up by its ID, as after any other loss.
func (a amendment) end(i item, state ledger.State, reason string) error {
	if name := i.readName(); len(name) > 0 || i.bundle.Len() > 0 {
		a.history.Record(ledger.Ending{At: time.Now(), State: state, Name: name, Reason: reason}, i.Data)
	}
	return a.relieve()
}

func (a amendment) Set(key, value []byte) error {
	a.Put(key, value, rope.Rope{})
	return nil
}

func (a amendment) queue(name string) (_ *store.Queue, err error) {
	if a.queues[name] == nil {
		a.queues[name], err = a.Queue(name, nil)
	}
	return a.queues[name], err
}

func (a amendment) push(i item) error {
	q, err := a.queue(i.queue)
	if err != nil {
		return err
	}
	var expiry time.Time
	if i.Expiry != 0 {
		expiry = time.Unix(0, i.Expiry)
	}
	q.Push(i.Meta, i.Data, expiry)
	return a.relieve()
}

func (a amendment) relieve() error {
	if a.Staged() > batchBytes {
		return a.Commit()
	}
	return nil
}

var errEnough = errors.New("enough for one commit")

func (a amendment) deleteAll(prefix []byte) error {
	for {
		err := a.Scan(prefix, func(key, _ []byte, _ rope.Rope) error {
			if a.Delete(key); a.Staged() > batchBytes {
				return errEnough
			}
			return nil
		})
		if !errors.Is(err, errEnough) {
			return err
		}
		if err := a.Commit(); err != nil {
			return err
		}
	}
}
