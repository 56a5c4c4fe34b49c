// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import "github.com/dtnd-ltp/dtnd-ltp/cla/ltp"

// Embedded returns the configuration of a node that has no file, and so cannot reload. Its API is on a free loopback port.
func Embedded(config ltp.Config) *Config {
	c := &Config{Config: config}
	c.Agents.REST = REST{Address: "127.0.0.1:0", MaxRequestSize: defaultMaxRequestSize}
	return c
}
