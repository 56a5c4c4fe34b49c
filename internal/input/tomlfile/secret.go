// SPDX-License-Identifier: GPL-3.0-or-later

package tomlfile

import (
	"errors"
	"io"
	"os"
)

// maxSecret is far above any key, and stops a device or a large file from being read as one.
const maxSecret = 64 << 10

// ReadSecret returns the raw bytes of the key or password file that this key names, or nil if it names none.
func (p Path) ReadSecret(file string) ([]byte, error) {
	if file == "" {
		return nil, nil
	}
	f, err := os.Open(file)
	if err != nil {
		return nil, p.Errorf("%w", err)
	}
	secret, err := io.ReadAll(io.LimitReader(f, maxSecret+1))
	if err = errors.Join(err, f.Close()); err != nil {
		return nil, p.Errorf("%w", err)
	}
	if len(secret) > maxSecret {
		return nil, p.Errorf("%s is too large to be a key or a password", file)
	}
	return secret, nil
}
