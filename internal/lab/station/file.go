// SPDX-License-Identifier: GPL-3.0-or-later

package station

import (
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
)

// Load reads and checks a station's configuration file. An error gives the file, the line and the cause.
func Load(path string) (Config, error) {
	file, err := tomlfile.Load(path)
	if err != nil {
		return Config{}, err
	}
	var c struct {
		Config
		PasswordFile          string `toml:"password_file" unit:"path"`
		InitiatorPasswordFile string `toml:"initiator_password_file" unit:"path"`
	}
	if err := file.Decode(&c, tomlfile.Options{}); err != nil {
		return Config{}, err
	}
	var top tomlfile.Path
	if c.Password, err = top.Key("password_file").ReadSecret(c.PasswordFile); err == nil {
		c.InitiatorPassword, err = top.Key("initiator_password_file").ReadSecret(c.InitiatorPasswordFile)
	}
	if err == nil {
		err = top.Adopt(c.Validate())
	}
	return c.Config, file.Locate(err)
}
