// SPDX-License-Identifier: GPL-3.0-or-later

package store

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"
	"sync/atomic"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

const (
	// lockWait lets a process that was just killed release its lock.
	lockWait = time.Second
	// trimEvery is how many records are touched between releases of the index's mapped pages.
	trimEvery = 64 << 10
)

var bucketName = []byte("records")

// boltIndex is the index half of a [Medium], in one bbolt bucket.
type boltIndex struct {
	db      *bolt.DB
	touched atomic.Int64
}

// createIndex links a finished file into place, so that a crash cannot leave half of one.
func createIndex(path string) error {
	draft := fmt.Sprintf("%s.%d", path, os.Getpid())
	_ = os.Remove(draft) // there is one only after a crash
	db, err := bolt.Open(draft, 0o600, nil)
	if err != nil {
		return err
	}
	err = db.Update(func(tx *bolt.Tx) error {
		_, err := tx.CreateBucket(bucketName)
		return err
	})
	if err = errors.Join(err, db.Close()); err != nil {
		return err
	}
	if err = os.Link(draft, path); err != nil && !errors.Is(err, fs.ErrExist) {
		return os.Rename(draft, path) // the file system has no links
	}
	return os.Remove(draft)
}

func openIndex(path string) (*boltIndex, error) {
	index := &boltIndex{}
	err := contain(func() (err error) {
		index.db, err = bolt.Open(path, 0o600, &bolt.Options{Timeout: lockWait, FreelistType: bolt.FreelistMapType})
		return err
	})
	_, ofTheSystem := errors.AsType[syscall.Errno](err)
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, ErrInUse
	case ofTheSystem || errors.Is(err, ErrDamaged):
		return nil, err
	case err != nil:
		return nil, fmt.Errorf("%w: %s: %w", ErrDamaged, indexName, err)
	}
	return index, nil
}

// contain turns the panics and faults with which bbolt meets a damaged page into an error.
func contain(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("%w: %s: %v", ErrDamaged, indexName, r)
		}
	}()
	return f()
}

func (b *boltIndex) Scan(from []byte, visit func(key, value []byte) bool) error {
	return contain(func() error {
		return b.db.View(func(tx *bolt.Tx) error {
			cursor := tx.Bucket(bucketName).Cursor()
			for key, value := cursor.Seek(from); key != nil && visit(key, value); key, value = cursor.Next() {
				b.touch(tx, 1)
			}
			return nil
		})
	})
}

func (b *boltIndex) Check(visit func(key, value []byte) error) error {
	return contain(func() error {
		return b.db.View(func(tx *bolt.Tx) error {
			bucket := tx.Bucket(bucketName)
			cursor, count := bucket.Cursor(), uint64(0)
			var last []byte
			for key, value := cursor.First(); key != nil; key, value = cursor.Next() {
				if err := visit(key, value); err != nil {
					return err
				}
				if bytes.Compare(last, key) >= 0 || bucket.Get(key) == nil {
					return fmt.Errorf("%w: %s has its records out of order", ErrDamaged, indexName)
				}
				last, count = key, count+1
				b.touch(tx, 1)
			}
			if count != bucket.Sequence() {
				return fmt.Errorf("%w: %s has %d of its %d records", ErrDamaged, indexName, count, bucket.Sequence())
			}
			return nil
		})
	})
}

func (b *boltIndex) Update(change func(Index) error) error {
	return contain(func() error {
		return b.db.Update(func(tx *bolt.Tx) error {
			bucket := tx.Bucket(bucketName)
			bucket.FillPercent = 0.9 // keys mostly ascend
			b.touch(tx, trimEvery/64)
			return change(tallied{bucket})
		})
	})
}

// tallied keeps the number of records as the bucket's sequence, because bbolt's pages have no checksums.
type tallied struct{ *bolt.Bucket }

func (t tallied) Swap(key, value []byte) (old []byte, _ error) {
	switch old = t.Get(key); {
	case old == nil && value == nil:
		return nil, nil
	case old == nil:
		return nil, errors.Join(t.Put(key, value), t.SetSequence(t.Sequence()+1))
	case value == nil:
		return old, errors.Join(t.Delete(key), t.SetSequence(t.Sequence()-1))
	}
	return old, t.Put(key, value)
}

// touch keeps the mapped index from counting as the process's memory.
func (b *boltIndex) touch(tx *bolt.Tx, records int64) {
	if b.touched.Add(records) >= trimEvery {
		b.touched.Store(0)
		releasePages(b.db.Info().Data, tx.Size())
	}
}

func (b *boltIndex) Close() error { return b.db.Close() }
