// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"path/filepath"
	"reflect"
	"testing"

	"github.com/BurntSushi/toml"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/textfile"
)

// FuzzLoad holds that any file is either refused with its place, or valid.
func FuzzLoad(f *testing.F) {
	f.Add(self + moon)
	f.Add(self + "log_format = 'json'\n[store]\nmemory = true\n[agents.rest]\naddress = ':8080'\ntoken_file = 'secret'\nhosts = ['a']\n[dtn7]\nquicl = ':1'\n")
	f.Add(self + "[ltp]\ncontact_plan = 'plan'\nplan_epoch = 2030-01-01T00:00:00Z\nmargin = '1s'\nmax_block_size = '1MB'\n" +
		moon + "link = 'space-packet'\napid = 5\nrate = '1Mbit/s'\nsegment_size = 200\nroutes = ['ipn:3.*', 'dtn://a/*']\nprofile = 'ion'\n")
	f.Add(signed + "key_file = 'secret'\nkey_id = '0x01'\n[[peer.auth.extra]]\nsuite = 'null'\ndirection = 'receive'\n")
	f.Add(self + "[[peer]]\nnode_id = 'ipn:2.0'\nlink = 'sle'\n[peer.sle]\ninitiator_id = 'MCC'\nresponder_id = 'STATION'\n" +
		"password_file = 'short'\nresponder_password_file = 'short'\n" +
		"raf = { addresses = ['127.0.0.1:1'], port_id = 'R', service_instance = 'sagr=1.spack=1.rsl-fg=1.raf=onlc1' }\n" +
		"cltu = { addresses = ['127.0.0.1:2'], port_id = 'C', service_instance = 'sagr=1.spack=1.fsl-fg=1.cltu=cltu1' }\n")
	dir := folder(f)
	f.Fuzz(func(t *testing.T, text string) {
		var values map[string]any
		decoded, _ := textfile.Decode([]byte(text))
		if _, err := toml.Decode(decoded, &values); err == nil && !confined(reflect.ValueOf(values)) {
			t.Skip("it might name a file outside the folder")
		}
		config, err := load(t, dir, text)
		if err != nil {
			require.ErrorAs(t, err, new(*textfile.Error))
			return
		}
		_, err = config.Check()
		require.NoError(t, err)
	})
}

// confined reports whether every text in a value, taken as a path, stays below its folder.
func confined(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.String:
		return v.String() == "" || filepath.IsLocal(v.String())
	case reflect.Interface:
		return confined(v.Elem())
	case reflect.Map, reflect.Slice:
		for _, item := range v.Seq2() {
			if !confined(item) {
				return false
			}
		}
	}
	return true
}
