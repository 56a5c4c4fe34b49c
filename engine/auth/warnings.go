// SPDX-License-Identifier: GPL-3.0-or-later

package auth

import (
	"fmt"
	"slices"
)

// Keys below these sizes work, but can be guessed or factored.
const (
	soundHMACBytes = 16
	soundRSABits   = 2048
)

// Warnings describes what makes the policy protect less than it seems to. It never shows a key's material.
func (p Policy) Warnings() (warnings []string) {
	for _, key := range slices.Concat(p.Send, p.Receive) {
		if w := key.weakness(); w != "" && !slices.Contains(warnings, w) {
			warnings = append(warnings, w)
		}
	}
	null := func(k Key) bool { return k.suite == Null }
	secret := func(k Key) bool { return k.suite != Null }
	if slices.ContainsFunc(p.Receive, null) && slices.ContainsFunc(slices.Concat(p.Send, p.Receive), secret) {
		warnings = append(warnings, `a receiving key has the suite "null", whose key is published, so anyone can forge this peer's segments whatever the other keys are`)
	}
	return warnings
}

func (k Key) weakness() string {
	if k.material == nil {
		return ""
	}
	switch m := *k.material; {
	case k.suite == HMACSHA1 && len(m.shared) < soundHMACBytes:
		return fmt.Sprintf("the %d-byte %v is short, and may be guessed from one segment: use 20 random bytes", len(m.shared), k)
	case k.suite == RSASHA256 && m.public.N.BitLen() < soundRSABits:
		return fmt.Sprintf("the %d-bit %v is weak: use %d bits or more", m.public.N.BitLen(), k, soundRSABits)
	}
	return ""
}
