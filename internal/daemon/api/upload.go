// SPDX-License-Identifier: GPL-3.0-or-later

package api

import (
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strconv"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const (
	// spoolMemory is about the most that a payload takes on its way to the disk.
	spoolMemory = 2 << 20
	// minUploadMemory is what uploads may take together, with a store on disk.
	minUploadMemory = 256 << 20
	// A payload below smallPayload is copied into its bundle, and until then lies with others in a buffer of sharedBuffer.
	smallPayload, sharedBuffer = 4 << 10, 64 << 10
)

var errUploads = fmt.Errorf("%w: other uploads have taken the memory for them", engine.ErrBusy)

// uploadMemory is enough for the largest request that is allowed.
func uploadMemory(c Config) int64 {
	if c.Store.Persistent() {
		return max(minUploadMemory, c.MaxRequestSize, c.MaxRequestSize+spoolMemory) // the sum may overflow
	}
	return c.Capacity.Send
}

// upload is the payloads of one request, large ones on disk.
type upload struct {
	server       *Server
	request      *http.Request
	destination  bundle.EID
	spools       []store.Spool
	shared       [][]byte // the buffers of the small payloads
	size, memory int64
	reserved     int64 // of the server's memory for uploads
}

func (u *upload) read() error {
	r := u.request
	switch kind, parameters, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind {
	case apiwire.SequenceType:
		return u.readSequence()
	case "multipart/mixed", "multipart/form-data":
		return u.readParts(parameters["boundary"])
	}
	return u.add(r.Body, r.ContentLength, r.ContentLength >= 0)
}

func (u *upload) readSequence() error {
	body, release := apiwire.ReadAhead(u.request.Body)
	defer release()
	for payload := (&apiwire.Content{R: body}); ; {
		another, err := apiwire.More(body)
		if err == nil && !another && len(u.spools) > 0 {
			return nil
		}
		if err == nil {
			payload.Left, err = apiwire.ReadSize(body)
		}
		if err != nil {
			return badRequest("payload %d of the CBOR sequence of byte strings: %w", len(u.spools)+1, err)
		}
		if err := u.add(payload, payload.Left, true); err != nil {
			return err
		}
	}
}

func (u *upload) readParts(boundary string) error {
	body, release := apiwire.ReadAhead(u.request.Body)
	defer release()
	for parts := multipart.NewReader(body, boundary); ; {
		part, err := parts.NextRawPart()
		switch {
		case err == io.EOF && len(u.spools) > 0: // a wrapped EOF is a body that was cut short
			return nil
		case err != nil:
			return badRequest("the multipart body: %w", err)
		}
		size, _ := strconv.ParseInt(part.Header.Get("Content-Length"), 10, 64) // only a hint
		if err := u.add(part, size, false); err != nil {
			return err
		}
	}
}

// add reads a payload. If its stated size is exact, r fails unless it has just that much.
func (u *upload) add(r io.Reader, statedSize int64, exact bool) error {
	disk, capacity := u.server.config.Store, u.server.config.Capacity
	limit := min(capacity.Bundle, capacity.Send-u.size)
	mostMemory := limit
	switch {
	case len(u.spools) == MaxBatch:
		return tooLarge("a request holds at most %d payloads", MaxBatch)
	case statedSize > limit:
		return u.overLimit(statedSize)
	case !disk.Persistent():
	case u.memory > u.server.config.MaxRequestSize:
		return tooLarge("the small payloads of this request together exceed agents.rest.max_request_size")
	default:
		mostMemory = spoolMemory
	}
	if err := u.admit(statedSize, mostMemory); err != nil {
		return err
	}
	var spool store.Spool
	var err error
	switch {
	case exact && statedSize < smallPayload:
		spool.Data, err = u.readSmall(r, int(statedSize))
	case exact && !disk.Persistent():
		spool.Data, err = u.server.memory.Read(r, statedSize)
	default:
		spool, err = disk.Spool(&meteredReader{r: io.LimitReader(r, limit+1), upload: u, most: mostMemory}, statedSize)
	}
	u.spools, u.size = append(u.spools, spool), u.size+spool.Data.Len()
	u.memory += spool.Memory()
	u.unreserve(u.memory)
	switch {
	case errors.Is(err, engine.ErrStoreUnavailable), errors.Is(err, engine.ErrBusy):
		return err
	case err != nil:
		return badRequest("reading the payload: %w", err)
	case spool.Data.Len() > limit:
		return u.overLimit(spool.Data.Len())
	}
	return nil
}

// overLimit names the limit that a payload has passed, alone or with those before it.
func (u *upload) overLimit(size int64) error {
	switch capacity := u.server.config.Capacity; {
	case size > capacity.Bundle && capacity.Bundle <= capacity.Send:
		return tooLarge("the payload is too large: ltp.max_block_size allows %s", units.FormatSize(capacity.Bundle))
	case size > capacity.Send:
		return tooLarge("the payload is too large: ltp.max_send_bytes allows %s", units.FormatSize(capacity.Send))
	default:
		return tooLarge("the payloads of this request are too large together: ltp.max_send_bytes allows %s", units.FormatSize(capacity.Send))
	}
}

func (u *upload) readSmall(r io.Reader, size int) (rope.Rope, error) {
	if n := len(u.shared); n == 0 || len(u.shared[n-1])+size > sharedBuffer {
		u.shared = append(u.shared, u.server.memory.Get(sharedBuffer))
	}
	buffer := &u.shared[len(u.shared)-1]
	*buffer = (*buffer)[:len(*buffer)+size]
	payload := (*buffer)[len(*buffer)-size:]
	_, err := io.ReadFull(r, payload)
	return rope.Of(payload), err
}

// admit spares a client the sending of a payload that would be refused.
func (u *upload) admit(statedSize, mostMemory int64) error {
	if statedSize >= apiwire.LargeBody {
		if err := u.server.config.Agent.AwaitRoom(u.request.Context(), u.destination, statedSize, patience); err != nil {
			return err
		}
	}
	return u.reserve(min(max(statedSize, 0), mostMemory))
}

// reserve has the memory for so many bytes of the payload that is being read.
func (u *upload) reserve(size int64) error {
	more := u.memory + size - u.reserved
	if more <= 0 {
		return nil
	}
	if !u.server.uploads.TryAcquire(more) {
		ctx, cancel := context.WithTimeout(u.request.Context(), patience)
		defer cancel()
		if u.server.uploads.Acquire(ctx, more) != nil {
			return errUploads
		}
	}
	u.reserved += more
	return nil
}

func (u *upload) unreserve(keep int64) {
	if u.reserved > keep {
		u.server.uploads.Release(u.reserved - keep)
		u.reserved = keep
	}
}

func (u *upload) release() {
	u.unreserve(0)
	u.server.config.Store.Unspool(u.spools...)
	for _, spool := range u.spools {
		rope.Recycle(spool.Data)
	}
	for _, buffer := range u.shared {
		u.server.memory.Put(buffer)
	}
}

// meteredReader reserves memory for a payload as it grows past its stated size, if it has one.
type meteredReader struct {
	r          io.Reader
	upload     *upload
	read, most int64
}

func (m *meteredReader) Read(p []byte) (int, error) {
	n, err := m.r.Read(p)
	m.read += int64(n)
	if refusal := m.upload.reserve(min(m.read, m.most)); refusal != nil {
		return 0, refusal
	}
	return n, err
}
