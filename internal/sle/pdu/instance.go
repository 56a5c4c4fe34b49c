// SPDX-License-Identifier: GPL-3.0-or-later

package pdu

import (
	"fmt"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/ber"
)

// Instance is a service instance identifier.
type Instance []Attribute

// Attribute is one name and value of an [Instance].
type Attribute struct {
	// OID holds the contents octets of the name's object identifier.
	OID   []byte
	Value string
}

// attributeArc is {iso 3 112 4 3 1 2}, under which the names lie.
const attributeArc = "\x2b\x70\x04\x03\x01\x02"

var attributeOIDs = map[string]string{
	"sagr":   attributeArc + "\x34",
	"spack":  attributeArc + "\x35",
	"fsl-fg": attributeArc + "\x0e",
	"rsl-fg": attributeArc + "\x26",
	"cltu":   attributeArc + "\x07",
	"raf":    attributeArc + "\x16",
}

var attributeOrder = map[Service][]string{
	RAF:  {"sagr", "spack", "rsl-fg", "raf"},
	CLTU: {"sagr", "spack", "fsl-fg", "cltu"},
}

// ParseInstance reads the text form of the identifier of an instance of
// service, such as "sagr=1.spack=P1.rsl-fg=1.raf=onlc1". Values may hold dots.
func ParseInstance(text string, service Service) (Instance, error) {
	names := attributeOrder[service]
	instance := make(Instance, len(names))
	rest, ok := strings.CutPrefix(text, names[0]+"=")
	for i, attribute := range names {
		value := rest
		if ok && i+1 < len(names) {
			value, rest, ok = strings.Cut(rest, "."+names[i+1]+"=")
		}
		if !ok || value == "" || len(value) > 256 || strings.ContainsFunc(value, invisible) {
			return nil, fmt.Errorf("%q does not have the form %s=VALUE", text, strings.Join(names, "=VALUE."))
		}
		instance[i] = Attribute{[]byte(attributeOIDs[attribute]), value}
	}
	return instance, nil
}

func invisible(r rune) bool { return r < ' ' || r > '~' }

// Equal reports whether both name the same instance.
func (in Instance) Equal(other Instance) bool {
	return string(ber.Encode(in.code)) == string(ber.Encode(other.code))
}

func (in *Instance) code(c *ber.Codec) {
	c.Nested(ber.Sequence, func() {
		ber.List(c, (*[]Attribute)(in), func(a *Attribute) {
			c.Nested(ber.Set, func() {
				c.Nested(ber.Sequence, func() {
					c.Octets(ber.ObjectID, &a.OID)
					c.Text(&a.Value)
				})
			})
		})
	})
}
