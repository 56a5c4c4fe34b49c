// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math/bits"
	"os"
	"strings"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/dtnd-ltp/dtnd-ltp/internal/store/pages"
)

// ErrInUse marks a store that cannot be opened because a node runs on it.
var ErrInUse = errors.New("another process has it open")

// WithNextStep tells the operator what to do about a store that is refused as damaged.
func WithNextStep(dir string, err error) error {
	if !errors.Is(err, ErrDamaged) {
		return err
	}
	return fmt.Errorf("%w; to save what is intact, run: dtnd-ltp store repair %s", err, shellWord(dir))
}

// stillIndex is an index that no node can write to for as long as it is open.
type stillIndex struct {
	*pages.Survey
	lock *bolt.DB // nil if bbolt refuses the file, as it then does to every node
	file *os.File
}

// surveyIndex checks the pages of an index. To take its lock, bbolt reads only the two that have checksums.
func surveyIndex(path string) (*stillIndex, error) {
	index := &stillIndex{}
	err := contain(func() (err error) {
		index.lock, err = bolt.Open(path, 0o600, &bolt.Options{Timeout: lockWait, ReadOnly: true})
		return err
	})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, ErrInUse
	}
	var info os.FileInfo
	if index.file, err = os.Open(path); err == nil {
		info, err = index.file.Stat()
	}
	if err != nil {
		index.close()
		return nil, err
	}
	index.Survey = pages.Open(index.file, info.Size(), string(bucketName)).Survey()
	return index, nil
}

func (i *stillIndex) close() {
	if _ = i.file.Close(); i.lock != nil { // neither was written to
		_ = i.lock.Close()
	}
}

// openChecked opens an index unless bbolt would be misled by its pages.
func openChecked(path string) (*boltIndex, error) {
	still, err := surveyIndex(path)
	if err != nil {
		return nil, err
	}
	surveyed, err := still.file.Stat()
	if still.close(); err != nil {
		return nil, err
	}
	if err := still.Err(); err != nil {
		return nil, fmt.Errorf("%w: %s: %w", ErrDamaged, indexName, err)
	}
	index, err := openIndex(path)
	if err != nil {
		return nil, err
	}
	// A repair may have replaced the file while we waited for its lock.
	if now, err := os.Stat(path); err != nil || !os.SameFile(surveyed, now) {
		return nil, errors.Join(ErrInUse, index.Close())
	}
	return index, nil
}

// maxByteCorrected is the longest record in which a wrong byte is looked for, and not only a wrong bit. The
// longer a record, the likelier that worse damage passes for that: 1 in 17 million for each of its bytes.
const maxByteCorrected = 64 << 10

// recordSum is the checksum of a record, as [pages.Checksum].
type recordSum struct{}

func (recordSum) Fits(key, encoded []byte) bool {
	return len(encoded) > crc32.Size && binary.BigEndian.Uint32(encoded) == checksum(key, encoded[crc32.Size:])
}

// Correct uses that a CRC is linear: it differs from the right one by the CRC of the error
// alone. Running that difference backwards leaves a single byte just where the error was.
func (recordSum) Correct(key, encoded []byte) bool {
	if len(encoded) <= crc32.Size {
		return false
	}
	stored, body := encoded[:crc32.Size], encoded[crc32.Size:]
	difference := binary.BigEndian.Uint32(stored) ^ checksum(key, body)
	var wrong *byte
	var by byte
	ways, short := 0, len(encoded) <= maxByteCorrected
	if shift := bits.TrailingZeros32(difference) / 8 * 8; difference != 0 && difference>>shift <= 0xff {
		wrong, by, ways = &stored[crc32.Size-1-shift/8], byte(difference>>shift), 1
	}
	for _, part := range [...][]byte{body, key} {
		for i := len(part) - 1; i >= 0; i-- {
			if difference = unshift(difference); difference <= 0xff && (short || bits.OnesCount32(difference) == 1) {
				wrong, by, ways = &part[i], byte(difference), ways+1
			}
		}
	}
	if ways != 1 {
		return false
	}
	if *wrong ^= by; plausible(key, encoded) {
		return true
	}
	*wrong ^= by
	return false
}

// plausible keeps a correction that was wrong from leading outside a chunk.
func plausible(key, encoded []byte) bool {
	sane := true
	_, err := decodeRecord(key, encoded, func(e extent) {
		sane = sane && e.file != 0 && e.offset >= 0 && uint(e.size) <= chunkSize && uint(e.from) <= uint(e.size) && uint(e.length) <= uint(e.size-e.from)
	})
	return sane && err == nil
}

// unshift undoes what one zero byte does to the register of a CRC-32C.
func unshift(register uint32) uint32 {
	for range 8 {
		if register>>31 == 1 {
			register = (register^crc32.Castagnoli)<<1 | 1
		} else {
			register <<= 1
		}
	}
	return register
}

// shellWord quotes a path if a shell would take it apart.
func shellWord(path string) string {
	if !strings.ContainsAny(path, " \t\n'\"$&;|<>()*?[]#`!") {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
