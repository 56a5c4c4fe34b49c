// SPDX-License-Identifier: GPL-3.0-or-later

package bench

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"runtime/pprof"
	"sync"
	"time"

	"github.com/klauspost/reedsolomon"
	"golang.org/x/sync/errgroup"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
)

// Paths are the ways from sender to receiver that can be measured.
var Paths = map[string]func(order) (path, error){
	"adapter": openAdapter,
	"daemon":  openDaemon,
	"udp":     openUDP,
}

// path is one end of what is measured.
type path interface {
	// send sends until the deadline, and returns once all of it is acknowledged.
	send(ctx context.Context, until time.Time) (tally, error)
	// receive counts what arrives, until the context ends.
	receive(ctx context.Context, arrivals *arrivals) error
	io.Closer
}

// Child plays the role that the parent gives it.
func Child(ctx context.Context, stdin io.Reader, stdout io.Writer) (err error) {
	in, out := json.NewDecoder(stdin), json.NewEncoder(stdout)
	var o order
	if err := in.Decode(&o); err != nil || Paths[o.Through] == nil {
		return errors.New("this role is for the benchmark's own processes")
	}
	if o.Profile != "" {
		file, createErr := os.Create(o.Profile + "-" + o.role() + ".prof")
		if createErr != nil {
			return createErr
		}
		if err := pprof.StartCPUProfile(file); err != nil {
			return errors.Join(err, file.Close())
		}
		defer func() {
			pprof.StopCPUProfile()
			err = errors.Join(err, file.Close())
		}()
	}
	if o.Veth {
		if err := o.raiseVeth(); err != nil {
			return err
		}
	}
	if o.Coding { // the library builds its tables at first use, which would stall the start of the run
		if _, err := reedsolomon.New(1, 1, reedsolomon.WithLeopardGF16(true)); err != nil {
			return err
		}
	}
	p, err := Paths[o.Through](o)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, p.Close()) }()
	if o.Sender {
		began := time.Now()
		sent, err := p.send(ctx, began.Add(o.Duration))
		if sent.At = began; err != nil {
			return err
		}
		return out.Encode(sent)
	}
	return receive(ctx, p, in, out)
}

func (o order) role() string {
	if o.Sender {
		return "sender"
	}
	return "receiver"
}

// ends returns the indices of this end and the other, which are also their engine IDs less one.
func (o order) ends() (local, remote int) {
	if o.Sender {
		return 0, 1
	}
	return 1, 0
}

func receive(ctx context.Context, p path, in *json.Decoder, out *json.Encoder) error {
	a := &arrivals{}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	go func() {
		defer stop()
		var sent tally
		for err := in.Decode(&sent); err == nil && a.snapshot().Bundles < sent.Bundles && ctx.Err() == nil; {
			time.Sleep(time.Millisecond)
		}
	}()
	if err := out.Encode(tally{}); err != nil {
		return err
	}
	if err := p.receive(ctx, a); ctx.Err() == nil {
		return err
	}
	return out.Encode(a.snapshot())
}

// arrivals counts each bundle once.
type arrivals struct {
	mu    sync.Mutex
	seen  ranges.Set
	tally tally
}

func (a *arrivals) add(sequence uint64, size int64, at time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.seen.Contains(sequence, sequence+1) {
		a.seen.Add(sequence, sequence+1)
		a.tally = tally{Bundles: a.tally.Bundles + 1, Bytes: a.tally.Bytes + size, At: at}
	}
}

func (a *arrivals) snapshot() tally {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.tally
}

// inParallel has each worker take its step once and then until a deadline, and adds up the bundles that the steps sent.
func inParallel(ctx context.Context, workers int, until time.Time, newWorker func() (func(context.Context) (int, error), error)) (tally, error) {
	group, ctx := errgroup.WithContext(ctx)
	counts := make([]int64, workers)
	for i := range counts {
		group.Go(func() error {
			step, err := newWorker()
			for err == nil && (counts[i] == 0 || time.Now().Before(until)) {
				var n int
				n, err = step(ctx)
				counts[i] += int64(n)
			}
			return err
		})
	}
	err := group.Wait()
	var total tally
	for _, n := range counts {
		total.Bundles += n
	}
	return total, err
}
