// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger/desk"
	"github.com/dtnd-ltp/dtnd-ltp/internal/testkit/testbed"
)

func (n node) bundles(args ...string) result {
	n.t.Helper()
	return execute(n.t, exec.Command(testbed.Binary(n.t), append(append([]string{"bundles"}, args...), "--api", n.API)...))
}

func (n node) submit(to string, options client.SendOptions, payloads ...string) []string {
	n.t.Helper()
	var list []client.Payload
	for _, payload := range payloads {
		list = append(list, client.FromBytes([]byte(payload)))
	}
	receipt, err := n.Client.Send(n.t.Context(), to, options, list...)
	require.NoError(n.t, err)
	return receipt.IDs
}

// listed returns the IDs in some states, from pages of seven.
func (n node) listed(states string) (ids []string) {
	n.t.Helper()
	for query := (api.BundleQuery{State: states, Limit: 7}); ; {
		page, err := n.Client.Bundles(n.t.Context(), query)
		require.NoError(n.t, err)
		for _, b := range page.Bundles {
			ids = append(ids, b.ID)
		}
		if page.Next == nil {
			return ids
		}
		query.After = page.Next.String()
	}
}

func (n node) awaitState(id string, state ledger.State) {
	n.t.Helper()
	eventually(n.t, fmt.Sprint(id, " to be ", state), func() bool {
		story, _ := n.Client.ShowBundle(n.t.Context(), id)
		return story.ID == id && story.State == state
	})
}

func (n node) cue(state string) {
	require.NoError(n.t, n.Client.Cue(n.t.Context(), api.Cue{Peer: uint64(3 - n.id), State: state}))
}

func TestABundleIsListedShownAndDeletedByTheIDThatSendPrinted(t *testing.T) {
	t.Parallel()
	earth, moon := startPair(t, settings{})
	earth.cue("down")
	ids := earth.submit("ipn:2.1", client.SendOptions{}, "good", "bad", "also good")
	page := parse[desk.Page](t, earth.bundles("list", "--json", "--to", "ipn:2.*", "--limit", "2").stdout)
	require.Len(t, page.Bundles, 2)
	assert.Equal(t, ids[2]+"\n", earth.bundles("list", "--ids", "--after", page.Next.String()).stdout)
	assert.Equal(t, "No bundles.\n", earth.bundles("list", "--peer", "3").stdout)
	assert.Regexp(t, "State +queued", earth.bundles("show", ids[1]).stdout)
	assert.Equal(t, result{stdout: "Rerouting 3 bundles\n"}, earth.bundles("reroute"))

	assert.Equal(t, result{stdout: "Deleted " + ids[1] + ", which was queued\n"}, earth.bundles("delete", ids[1]))
	earth.Kill()
	earth.Start(t)
	again := earth.bundles("delete", ids[1], "ipn:1.0-1-1")
	assert.Equal(t, 1, again.status)
	assert.Regexp(t, "already ended, as deleted.*\n.*does not hold it", again.stderr)
	assert.Contains(t, earth.run("status"), "Lost: 1 bundle before the start")

	var arrived []string
	for len(arrived) < 2 {
		require.NoError(t, moon.Client.Receive(t.Context(), "ipn:2.1", client.ReceiveOptions{}, func(d client.Delivery) error {
			arrived = append(arrived, d.ID())
			return moon.Client.Release(t.Context(), "ipn:2.1", d.Handle)
		}))
	}
	assert.Equal(t, []string{ids[0], ids[2]}, arrived)
	earth.awaitState(ids[2], ledger.Acknowledged)
	moon.awaitState(ids[2], ledger.Delivered)
	for _, args := range [][]string{{"show", "1/7"}, {"delete"}, {"list", "--state", "gone"}, {"list", "--after", "?"}, {"list", "--to", "mars"}} {
		assert.Equal(t, 2, earth.bundles(args...).status, args)
	}
}

func TestBundlesThatExpireOrLieInADamagedFileAreEachNamed(t *testing.T) {
	t.Parallel()
	earth, _ := startPair(t, settings{})
	earth.cue("down")
	expired := earth.submit("ipn:2.1", client.SendOptions{Lifetime: 300 * time.Millisecond}, slices.Repeat([]string{"late"}, 50)...)
	earth.awaitState(expired[49], ledger.Expired)
	assert.Contains(t, earth.run("status"), "Lost: 50 bundles since the start (50 expired)")
	assert.Contains(t, earth.request("GET", "/metrics"), `dtnd_ltp_lost_bundles_total{state="expired"} 50`)
	damaged := earth.submit("ipn:2.1", client.SendOptions{}, slices.Repeat([]string{"unlucky"}, 11)...)
	require.NoError(t, earth.Stop())
	assert.Contains(t, earth.Output(), expired[0])
	assert.Contains(t, earth.Output(), "total=50")

	files, _ := filepath.Glob(filepath.Join(earth.Dir, "*", "data", "*"))
	require.NotEmpty(t, files)
	for _, file := range files {
		info, err := os.Stat(file)
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(file, make([]byte, info.Size()), 0o600))
	}
	earth.Start(t)
	eventually(t, "the losses", func() bool { return earth.status().Losses.ByState["damaged"] == 11 })
	assert.ElementsMatch(t, damaged, earth.listed("damaged"))
	assert.ElementsMatch(t, append(damaged, expired...), earth.listed("all"))
	assert.Regexp(t, "Reason .*data file", earth.bundles("show", damaged[5]).stdout)
}

func TestDiscardingASessionDoesNotSayThatItsBundlesAreRetried(t *testing.T) {
	t.Parallel()
	earth, _ := newPair(t, "127.0.0.1")
	earth.start(settings{})
	ids := earth.submit("ipn:2.1", client.SendOptions{Flush: true}, "a", "b")
	earth.awaitState(ids[1], ledger.Sending)
	story, err := earth.Client.ShowBundle(t.Context(), ids[1])
	require.NoError(t, err)
	require.NoError(t, earth.Client.Cancel(t.Context(), story.Session, true))
	earth.awaitLog("count=2")
	assert.NotContains(t, earth.Output(), "retried")
	assert.ElementsMatch(t, ids, earth.listed("deleted"))
}

func TestUnusableDataIsListedAndDeletedPieceByPiece(t *testing.T) {
	t.Parallel()
	earth, _ := newPair(t, "127.0.0.1")
	earth.start(settings{})
	spoilt := encrypted(t, bundle.IPN(1, 1), "payload")
	spoilt[len(spoilt)-8]++
	earth.inject(1, spoilt)
	earth.inject(2, []byte("no bundle"))
	eventually(t, "both", func() bool { return len(earth.listed("unusable")) == 2 })
	ids := earth.listed("unusable")
	assert.Regexp(t, `^ipn:977000.1.5-\d+-0 unnamed-`, strings.Join(ids, " "))
	done, err := earth.Client.DeleteBundles(t.Context(), ids[1:])
	require.NoError(t, err)
	assert.Equal(t, 1, done.Count)
	assert.Equal(t, ids[:1], earth.listed("held"))
}

func TestABundleIsDeletedWhileItLeavesOverTCP(t *testing.T) {
	t.Parallel()
	earth, moon := newPair(t, "127.0.0.1")
	earth.start(settings{peer: "link = 'tcp'\n" + crawl})
	moon.start(settings{peer: fmt.Sprintf("link = 'tcp'\n[tcp]\nlisten = '%s'", moon.listen)})
	ids := earth.submit("ipn:2.1", client.SendOptions{}, "good", strings.Repeat("bad", 1<<20), "worse", "also good")
	earth.awaitState(ids[1], ledger.Sending)
	earth.awaitState(ids[0], ledger.Acknowledged)
	assert.Equal(t, ids[2:], earth.listed("queued"))
	done, err := earth.Client.DeleteBundles(t.Context(), ids[1:3])
	require.NoError(t, err)
	assert.Equal(t, 2, done.Count)
	moon.expect([]byte("good"))
	moon.expect([]byte("also good"))
	assert.ElementsMatch(t, ids[1:3], earth.listed("lost"))
}

func TestOrdersAboutBundlesAreGuardedAndChecked(t *testing.T) {
	t.Parallel()
	earth, _ := newPair(t, "127.0.0.1")
	earth.start(settings{})
	ids := earth.submit("ipn:1.1", client.SendOptions{}, "stays")
	order := fmt.Sprintf(`{"ids":[%q]}`, ids[0])
	for _, c := range []struct {
		route, body, origin string
		status              int
	}{
		{"delete", order, "http://elsewhere.example", http.StatusForbidden},
		{"reroute", "", "http://elsewhere.example", http.StatusForbidden},
		{"delete", "", "", http.StatusBadRequest},
		{"delete", fmt.Sprintf(`{"ids":[%q,"all"]}`, ids[0]), "", http.StatusBadRequest},
		{"reroute", `{"ids":[]}`, "", http.StatusBadRequest},
		{"reroute", order, "http://" + earth.API, http.StatusOK},
	} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+earth.API+"/api/v1/bundles/"+c.route, strings.NewReader(c.body))
		require.NoError(t, err)
		request.Header.Set("Origin", c.origin)
		response, err := http.DefaultClient.Do(request)
		require.NoError(t, err)
		assert.Equal(t, c.status, response.StatusCode, c)
		require.NoError(t, response.Body.Close())
	}
	assert.Equal(t, ids, earth.listed("held"))
}
