// SPDX-License-Identifier: GPL-3.0-or-later

package agent_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

const whole = "the quick brown fox jumps"

func fragment(t *testing.T, p bundle.Primary, from, to uint64) []byte {
	p.Flags, p.FragmentOffset, p.TotalLength = bundle.IsFragment, from, uint64(len(whole))
	return build(t, p, plain, whole[from:to])
}

// RFC 9171 5.9
func TestFragmentsAreJoinedInAnyOrderAcrossARestart(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		p := primary(2, 1)
		l.before.inject(fragment(t, p, 18, 25), fragment(t, p, 0, 8), fragment(t, p, 0, 8))
		l.agent.restart()
		assert.Equal(t, 2, l.agent.Status().Fragments)
		assert.Empty(t, l.agent.takeAll())

		l.before.inject(fragment(t, p, 5, 20))
		assert.Zero(t, l.agent.Status().Fragments)
		l.agent.restart()
		letters := l.agent.fetch(new(agent.Borrower), 10)
		require.Len(t, letters, 1)
		assert.Equal(t, build(t, p, plain, whole), flat(t, letters[0].Bundle))
	})
}

func TestBundleIsDeliveredOnceHoweverItWasCut(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		p := primary(2, 1)
		l.before.inject(fragment(t, p, 0, 10), fragment(t, p, 10, 25))
		l.before.inject(fragment(t, p, 0, 12), fragment(t, p, 12, 25), build(t, p, plain, whole))
		assert.Equal(t, []string{whole}, l.agent.takeAll())
	})
}

func TestIncompleteBundleExpires(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		l.before.inject(fragment(t, primary(2, 1), 0, 10))
		require.Equal(t, 1, l.agent.Status().Fragments)
		time.Sleep(time.Hour)
		assert.Zero(t, l.agent.Status().Fragments)
		assert.EqualValues(t, 1, l.agent.Status().Deleted["expired"])
	})
}

func TestFragmentsThatDisagreeAreNotDelivered(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		p := primary(2, 1)
		first := fragment(t, p, 0, 10)
		p.Flags, p.FragmentOffset, p.TotalLength = bundle.IsFragment, 10, 12
		l.before.inject(first, build(t, p, plain, "xx"))
		assert.Empty(t, l.agent.takeAll())
		assert.EqualValues(t, 1, l.agent.Status().Deleted["unusable"])
	})
}

func TestFragmentInTransitIsForwardedAsItIs(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		l.before.inject(fragment(t, primary(3, 1), 4, 9))
		b := l.after.arrival()
		assert.EqualValues(t, 4, b.FragmentOffset)
		assert.Equal(t, "quick", string(flat(t, b.Payload())))
	})
}

func TestBundleThatExpiresFirstMakesRoomAndCanComeAgain(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		l.agent.do(func(time.Time) { l.agent.core.LimitFragments(2) })
		first, brief, last := primary(2, 1), primary(2, 2), primary(2, 3)
		brief.Lifetime /= 2
		l.before.inject(fragment(t, first, 0, 10), fragment(t, brief, 0, 10), fragment(t, last, 0, 10))
		assert.Equal(t, 2, l.agent.Status().Fragments)

		l.before.inject(fragment(t, first, 10, 25), fragment(t, last, 10, 25))
		assert.Len(t, l.agent.takeAll(), 2, "a fragment that completes its bundle needs no room")
		l.before.inject(fragment(t, brief, 0, 10), fragment(t, brief, 10, 25))
		assert.Equal(t, []string{whole}, l.agent.takeAll())
		assert.EqualValues(t, 1, l.agent.Status().Deleted["too_many_endpoints_or_fragments"])
	})
}

func TestFragmentOfADeliveredBundleIsADuplicate(t *testing.T) {
	onALine(t, func(t *testing.T, l line) {
		p := primary(2, 1)
		l.before.inject(fragment(t, p, 0, 10), fragment(t, p, 10, 25), fragment(t, p, 0, 10))
		assert.Zero(t, l.agent.Status().Fragments)
		assert.EqualValues(t, 1, l.agent.Status().Deleted["duplicate"])
	})
}
