// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"context"
	"errors"
	"net/netip"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/link"
)

// These tests have no socket, so their addresses are only ever compared.

func TestPeerAddresses(t *testing.T) {
	d := newDirectory(netip.IPv6Unspecified())
	for address, want := range map[string]string{
		"192.0.2.1": "192.0.2.1:1113", "192.0.2.1:7": "192.0.2.1:7", "::ffff:192.0.2.1": "192.0.2.1:1113",
		"::1": "[::1]:1113", "[::1]": "[::1]:1113", "[::1]:7": "[::1]:7", "[fe80::1%3]:7": "[fe80::1%3]:7",
	} {
		require.NoError(t, d.set(1, address))
		require.Equal(t, want, d.table().route(1).addr.String())
	}
	for address, cause := range map[string]string{
		"": "needs a host", ":7": "needs a host", "[::1]:0": "other than 0", "192.0.2.1:65536": "up to 65535",
		"192.0.2.256": "neither", "two words": "neither", "udp://host:7": "too many colons", "fe80::1%absent": "absent",
	} {
		require.ErrorContains(t, d.set(1, address), cause)
	}
	require.ErrorContains(t, newDirectory(netip.IPv4Unspecified()).set(1, "::1"), "IP version")
}

func TestIdentify(t *testing.T) {
	d := newDirectory(netip.IPv6Unspecified())
	for id, address := range []string{"192.0.2.1:1", "192.0.2.1:2", "192.0.2.2:1", "192.0.2.3:1", "192.0.2.3:1", "fe80::1%3"} {
		require.NoError(t, d.set(uint64(id), address))
	}
	for source, want := range map[string]uint64{
		"192.0.2.1:1": 0, "[::ffff:192.0.2.1]:2": 1, "192.0.2.2:50000": 2, "[fe80::1]:50000": 5,
		"192.0.2.1:50000": link.UnknownPeer, "192.0.2.3:1": link.UnknownPeer, "192.0.2.9:1": link.UnknownPeer,
	} {
		require.Equal(t, want, d.table().identify(netip.MustParseAddrPort(source)), source)
	}
	d.remove(0)
	require.EqualValues(t, 1, d.table().identify(netip.MustParseAddrPort("192.0.2.1:50000")))
}

func TestNamesResolveInTheBackground(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var answer atomic.Pointer[[]netip.Addr]
		errUnknown := errors.New("no such host")
		d := newDirectory(netip.IPv6Unspecified())
		defer d.close()
		d.lookup = func(context.Context, string, string) ([]netip.Addr, error) {
			if addrs := answer.Load(); addrs != nil && len(*addrs) > 0 {
				return *addrs, nil
			}
			return nil, errUnknown
		}
		after := func(wait time.Duration, answers ...string) string {
			var addrs []netip.Addr
			for _, a := range answers {
				addrs = append(addrs, netip.MustParseAddr(a))
			}
			answer.Store(&addrs)
			time.Sleep(wait)
			synctest.Wait()
			return d.table().route(1).addr.String()
		}

		require.NoError(t, d.set(1, "rover"))
		require.ErrorIs(t, d.table().route(1).err, errUnknown)
		after(time.Hour)
		require.Equal(t, "192.0.2.1:1113", after(lastRetry, "2001:db8::1", "192.0.2.1"))
		require.Equal(t, "192.0.2.1:1113", after(lookupRefresh, "192.0.2.2", "192.0.2.1"), "still listed")
		require.Equal(t, "192.0.2.1:1113", after(lookupRefresh), "lookup failed")
		require.NoError(t, d.set(1, "rover:1113"))
		require.Equal(t, "192.0.2.1:1113", after(0), "set again")
		require.Equal(t, "192.0.2.2:1113", after(lookupRefresh, "192.0.2.2"), "moved")
		require.NoError(t, d.set(1, "192.0.2.9"))
		require.Equal(t, "192.0.2.9:1113", after(time.Hour, "192.0.2.3"), "no longer named")
	})
}

func TestSilentResolverDoesNotBlock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDirectory(netip.IPv6Unspecified())
		defer d.close()
		d.lookup = func(ctx context.Context, _, _ string) ([]netip.Addr, error) {
			<-ctx.Done()
			return nil, ctx.Err()
		}
		require.NoError(t, d.set(1, "rover"))
		require.ErrorContains(t, d.table().route(1).err, "lookup rover: no answer yet")
	})
}
