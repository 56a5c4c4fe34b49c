// SPDX-License-Identifier: GPL-3.0-or-later

package udp

// CheckAddress reports what is wrong with the form of an address for [Listen] or [Link.SetPeer], without looking it up.
func CheckAddress(address string) error {
	_, err := parseEndpoint(address)
	return err
}
