// SPDX-License-Identifier: GPL-3.0-or-later

package mend

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store/pages"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl"
)

// The keys that need more than copying. docs/developing/store.md describes them.
const (
	keyEngine       = "e/"
	keyNumbers      = "e/n"
	keyTransmission = "e/t"
	keyReception    = "e/r"
	keyAmnesia      = "e/a"
	keyBroken       = "e/b"
	keySequence     = "g/n"
	keySeen         = "g/s"
	keyInbox        = "a/i"
	keyHistory      = "h/"
)

// kind is the records whose keys have a prefix.
type kind struct {
	prefix string
	// text says what they are. A %s stands for the part of a queue's name that follows the prefix.
	text string
	shape
	// received means that a peer may still be waiting to hear that they arrived.
	received bool
}

type shape int

const (
	plain   shape = iota
	queue         // whose entries are not bundles
	bundles       // a queue of them
)

var kinds = []kind{
	{"a/b", "waiting to be routed again", bundles, false},
	{"a/epoch", "the plan's epoch, without which its relative times count from the next start", plain, false},
	{keyInbox, "in a received block", bundles, true},
	{"a/o/", "queued for peer %s", bundles, false},
	{"a/r", "set aside, since dtnd rejects it", bundles, true},
	{"a/t/", "the start of a bundle that ends in a green part", plain, false},
	{"a/u", "received data that is no usable bundle", queue, false},
	{"d/", "what dtnd is known to have, without which a bundle may be passed on twice", plain, false},
	{"e/c", "the numbers of closed receptions, without which a block may be taken twice", plain, false},
	{keyNumbers, "the session numbers that were used, which the node leaps past", plain, false},
	{keyReception, "open receptions, which are cancelled", plain, false},
	{keyTransmission, "being sent", bundles, false},
	{"g/c", "waiting to be fragmented", bundles, true},
	{"g/e", "waiting for its echo", bundles, true},
	{"g/f", "waiting for its other fragments", bundles, true},
	{"g/m/", "waiting for the application at %s", bundles, true},
	{keySequence, "the next bundle's sequence number, which starts again at random", plain, false},
	{"g/r", "a status report that waits to be sent", queue, false},
	{keySeen, "the IDs of the bundles seen, without which a duplicate may be delivered", plain, false},
	{"g/u", "parked", bundles, true},
	{keyHistory, "the history of how bundles ended", plain, false},
	{"i/", "an indication for client service %s", queue, true},
	{"t/i", "received over TCP", bundles, false},
	{"t/o/", "queued for TCP peer %s", bundles, false},
}

// namers read the name that the entries of a kind have beside their bundle. Those of format 1 have none.
var namers = map[string]func(store.Entry) bundle.Name{
	"a/b": adapter.NameOfQueued, "a/o/": adapter.NameOfQueued, keyTransmission: adapter.NameOfQueued, "t/o/": tcpcl.NameOfQueued,
	"g/c": agent.NameOfWaiting, "g/u": agent.NameOfWaiting, "g/f": agent.NameOfArrived, "g/m/": agent.NameOfArrived, "g/e": agent.NameOfEchoed,
}

func kindOf(key []byte) kind {
	for _, k := range kinds {
		if len(key) >= len(k.prefix) && string(key[:len(k.prefix)]) == k.prefix {
			return k
		}
	}
	return kind{text: "a record of an unknown kind"}
}

// describe says what a queue of this kind holds.
func (k kind) describe(queue string) string {
	if !strings.Contains(k.text, "%s") {
		return k.text
	}
	name, _, _ := strings.Cut(strings.TrimPrefix(queue, k.prefix), "/")
	if text, err := url.PathUnescape(name); err == nil {
		name = text
	}
	return fmt.Sprintf(k.text, name)
}

// missing says what may have been in some gaps.
func missing(gaps pages.Gaps) (texts []string, held, received bool) {
	for _, k := range kinds {
		if !gaps.Touch([]byte(k.prefix)) {
			continue
		}
		if held, received = held || k.shape == bundles, received || k.received; k.shape == plain {
			texts = append(texts, k.text)
		}
	}
	if held {
		texts = append([]string{"bundles; those that can still be found are listed as unsure"}, texts...)
	}
	return texts, held, received
}
