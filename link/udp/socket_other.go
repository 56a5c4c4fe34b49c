// SPDX-License-Identifier: GPL-3.0-or-later

//go:build !linux

package udp

var openSocket opener = openPortable
