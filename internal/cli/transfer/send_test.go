// SPDX-License-Identifier: GPL-3.0-or-later

package transfer_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/transfer"
)

// files makes a file of each size in a new working folder, and returns their names: a, b and so on.
func files(t *testing.T, sizes ...int) (names []string) {
	t.Chdir(t.TempDir())
	for i, size := range sizes {
		names = append(names, write(t, ".", string(rune('a'+i)), strings.Repeat("x", size)))
	}
	return names
}

func TestTheFileAndTheLimitThatItPassesAreNamed(t *testing.T) {
	for _, c := range []struct {
		key  string
		size int
		want string
	}{
		{"max_block_size", 4_000_000, "b: the payload is too large: ltp.max_block_size allows 250 kB; the files from b on were not sent"},
		{"max_block_size", 249_990, "(ltp.max_block_size); the files from b on were not sent"},
		{"max_send_bytes", 300_000, "b: the payload is too large: ltp.max_send_bytes allows 250 kB; the files from b on were not sent"},
	} {
		accepted, err := newRig(t, "ltp."+c.key+` = "250kB"`).send("ipn:2.1", client.SendOptions{}, "", files(t, 5, c.size, 5)...)
		assert.Equal(t, []string{"a"}, accepted)
		assert.ErrorContains(t, err, c.want)
	}
}

func TestFilesThatAreTooLargeTogetherGoOneByOne(t *testing.T) {
	r, names := newRig(t, `ltp.max_send_bytes = "250kB"`), files(t, 100_000, 100_000, 100_000)
	accepted, err := r.send(local, client.SendOptions{}, "", names...)
	require.NoError(t, err)
	assert.Equal(t, names, accepted)

	payload := client.FromBytes(make([]byte, 100_000))
	_, err = r.client.Send(t.Context(), local, client.SendOptions{}, payload, payload, payload)
	assert.EqualError(t, err, "the payloads of this request are too large together: ltp.max_send_bytes allows 250 kB")
}

func TestBundleThatMustExpireBeforeItsContactIsWarnedOf(t *testing.T) {
	for _, c := range []struct {
		contact  string
		lifetime time.Duration
		want     string
	}{
		{"+86400 +90000 1 2", time.Hour, `^a and 1 other file: expires in .*, but the next contact with ipn:2.0 is in `},
		{"+0 +90000 2 1", time.Hour, `the plan has no further contact with ipn:2.0$`},
		{"+86400 +90000 1 2", 25 * time.Hour, `^$`},
		{"+0 +90000 1 2", time.Hour, `^$`},
	} {
		plan := write(t, t.TempDir(), "plan.ionrc", "a contact "+c.contact+" 1000\n")
		r, warnings := newRig(t, fmt.Sprintf("ltp.contact_plan = %q", plan)), ""
		s := transfer.Sender{
			Client: r.client.Client, To: "ipn:2.1", Options: client.SendOptions{Lifetime: c.lifetime},
			Accepted: func(transfer.Sent) {}, Warned: func(warning string) { warnings += warning },
		}
		require.NoError(t, s.Send(t.Context(), files(t, 1, 1)))
		assert.Regexp(t, c.want, warnings)
	}
}
