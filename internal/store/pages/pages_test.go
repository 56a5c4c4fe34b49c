// SPDX-License-Identifier: GPL-3.0-or-later

package pages_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	bolt "go.etcd.io/bbolt"

	"github.com/dtnd-ltp/dtnd-ltp/internal/store/pages"
)

const (
	bucket   = "records"
	pageSize = 1024
)

// checksum starts a value with a CRC, and corrects nothing.
type checksum struct{}

func sum(key, body []byte) uint32 {
	return crc32.Update(crc32.ChecksumIEEE(key), crc32.IEEETable, body)
}

func (checksum) Correct(_, _ []byte) bool { return false }

func (checksum) Fits(key, value []byte) bool {
	return len(value) >= 4 && binary.BigEndian.Uint32(value) == sum(key, value[4:])
}

// churn changes and deletes records, so that free pages have old ones. It shows each commit's file and records.
func churn(t testing.TB, seed uint64, keys, commits int, each func(file []byte, records map[string]string)) {
	path, random, records := filepath.Join(t.TempDir(), "db"), rand.New(rand.NewPCG(seed, 0)), map[string]string{}
	db, err := bolt.Open(path, 0o600, &bolt.Options{PageSize: pageSize, NoSync: true, FreelistType: bolt.FreelistMapType})
	require.NoError(t, err)
	defer func() { require.NoError(t, db.Close()) }()
	for commit := range commits {
		var size int64
		require.NoError(t, db.Update(func(tx *bolt.Tx) error {
			b, err := tx.CreateBucketIfNotExists([]byte(bucket))
			require.NoError(t, err)
			b.FillPercent = 0.9
			for n, deleting := random.IntN(keys), random.IntN(3) == 0; n < keys && random.IntN(1+keys/8) > 0 || n == 0; n++ {
				key := fmt.Appendf(nil, "key %05d", n)
				if deleting {
					delete(records, string(key))
					require.NoError(t, b.Delete(key))
					continue
				}
				value := fmt.Appendf(nil, "commit %d%*s", commit, max(0, random.IntN(60*3000)-59*3000)%3000, "")
				value = append(binary.BigEndian.AppendUint32(nil, sum(key, value)), value...)
				records[string(key)] = string(value)
				require.NoError(t, b.Put(key, value))
			}
			return b.SetSequence(uint64(len(records)))
		}))
		require.NoError(t, db.View(func(tx *bolt.Tx) error { size = tx.Size(); return nil }))
		file, err := os.ReadFile(path)
		require.NoError(t, err)
		each(file[:size], records)
	}
}

func churned(t testing.TB, seed uint64, keys int) (last []byte, records map[string]string) {
	churn(t, seed, keys, 40, func(file []byte, now map[string]string) { last, records = file, now })
	return last, records
}

func survey(file []byte) *pages.Survey {
	return pages.Open(bytes.NewReader(file), int64(len(file)), bucket).Survey()
}

// requireHonest holds a salvage to what it says: no record is out of date, or missing, without a warning.
func requireHonest(t *testing.T, file []byte, records map[string]string, what string) (missing int, _ pages.Loss) {
	found, stale := map[string]bool{}, 0
	loss, err := survey(file).Salvage(checksum{}, func(r pages.Record) error {
		if !r.Unsure && (records[string(r.Key)] != string(r.Value) || found[string(r.Key)]) {
			stale++
		}
		found[string(r.Key)] = found[string(r.Key)] || !r.Unsure
		return nil
	})
	require.NoError(t, err, what)
	require.True(t, stale == 0 || loss.Behind, "%s brings back %d records", what, stale)
	for key := range records {
		if !found[key] {
			missing++
			require.True(t, loss.Gaps.Touch([]byte(key)), "%s loses %q in silence", what, key)
		}
	}
	return missing, loss
}

func TestWhatBboltWritesHasNoFlaw(t *testing.T) {
	for seed, keys := range []int{16, 100, 1500} {
		churn(t, uint64(seed), keys, 60, func(file []byte, records map[string]string) {
			require.Empty(t, survey(file).Flaws)
			missing, loss := requireHonest(t, file, records, "no damage")
			require.Zero(t, missing)
			require.Zero(t, loss)
		})
	}
}

func TestOneWrongBitInTheStructureIsFoundAndCostsLittle(t *testing.T) {
	for seed, keys := range []int{16, 200} {
		file, records := churned(t, uint64(seed), keys)
		random, refused, costly := rand.New(rand.NewPCG(1, 1)), 0, 0
		const trials = 600
		for range trials {
			at, bit := random.IntN(len(file)/pageSize)*pageSize+random.IntN(16<<random.IntN(4)), byte(1)<<random.IntN(8)
			file[at] ^= bit
			missing, _ := requireHonest(t, file, records, fmt.Sprintf("bit %#x at %d", bit, at))
			if survey(file).Err() != nil {
				refused++
			}
			if file[at] ^= bit; missing > 1 {
				costly++
			}
		}
		assert.Greater(t, refused, trials/10)
		assert.Less(t, costly, trials/100, "flips that cost more than their own record")
	}
}

func TestOverflowCountOfEveryPageInUseIsChecked(t *testing.T) {
	file, records := churned(t, 1, 200)
	path := filepath.Join(t.TempDir(), "db")
	require.NoError(t, os.WriteFile(path, file, 0o600))
	db, err := bolt.Open(path, 0o600, nil)
	require.NoError(t, err)
	defer func() { require.NoError(t, db.Close()) }()
	require.NoError(t, db.View(func(tx *bolt.Tx) error {
		for n := 2; n < len(file)/pageSize; n++ {
			info, err := tx.Page(n)
			require.NoError(t, err)
			for bit := 0; bit < 32 && info.Type != "free"; bit++ {
				at := n*pageSize + 12 + bit/8
				file[at] ^= 1 << (bit % 8)
				require.Error(t, survey(file).Err(), "bit %d of page %d", bit, n)
				if bit%8 < 2 {
					missing, _ := requireHonest(t, file, records, "an overflow count")
					require.Zero(t, missing, "bit %d of page %d", bit, n)
				}
				file[at] ^= 1 << (bit % 8)
			}
			if info.Type != "free" {
				n += info.OverflowCount
			}
		}
		return nil
	}))
}

func TestLostPagesBringNothingBack(t *testing.T) {
	file, records := churned(t, 2, 200)
	random, behind := rand.New(rand.NewPCG(2, 2)), 0
	for n := range len(file) / pageSize {
		requireHonest(t, file[:n*pageSize+100], records, fmt.Sprintf("a cut in page %d", n))
		for other := range 4 {
			wiped := bytes.Clone(file)
			if clear(wiped[n*pageSize:][:pageSize]); other > 0 {
				_, _ = rand.NewChaCha8([32]byte{byte(n)}).Read(wiped[(2+random.IntN(len(file)/pageSize-2))*pageSize:][:pageSize]) // it never fails
			}
			if _, loss := requireHonest(t, wiped, records, fmt.Sprintf("page %d wiped, and %d", n, other)); loss.Behind {
				behind++
			}
		}
	}
	assert.Equal(t, 2*4, behind, "only the loss of a head leaves the last commit in doubt")
}

func FuzzSurvey(f *testing.F) {
	file, _ := churned(f, 3, 100)
	f.Add(uint16(2*pageSize+12), []byte{0xff, 0xff}, uint16(4*pageSize), []byte{3})
	f.Fuzz(func(t *testing.T, at uint16, patch []byte, at2 uint16, patch2 []byte) {
		damaged := bytes.Clone(file)
		copy(damaged[int(at)%len(file):], patch)
		copy(damaged[int(at2)%len(file):], patch2)
		_, err := survey(damaged).Salvage(checksum{}, func(r pages.Record) error {
			require.True(t, checksum{}.Fits(r.Key, r.Value))
			return nil
		})
		require.NoError(t, err)
	})
}
