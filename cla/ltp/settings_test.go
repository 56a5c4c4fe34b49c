// SPDX-License-Identifier: GPL-3.0-or-later

package ltp_test

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dtnd-ltp/dtnd-ltp/cla/ltp"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
)

// shape lists the fields of a type and of those in its package that it holds, with their tags.
func shape(t reflect.Type, pkg string) (fields []string) {
	if t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		return append(shape(t.Elem(), pkg), t.Kind().String())
	}
	if t.PkgPath() != pkg {
		return []string{t.String()}
	}
	for f := range t.Fields() {
		fields = append(append(fields, f.Name+" "+string(f.Tag)), shape(f.Type, pkg)...)
	}
	return fields
}

func TestConfigIsTheOneThatTheAdapterReads(t *testing.T) {
	public, internal := reflect.TypeFor[ltp.Config](), reflect.TypeFor[setup.Config]()
	assert.Equal(t, shape(internal, internal.PkgPath()), shape(public, public.PkgPath()))

	config := ltp.Config{NodeID: "ipn:1.0", Peers: []ltp.Peer{{Rate: 8}, {Auth: &ltp.Auth{Extra: []ltp.Key{{KeyID: "b"}}}}}}
	assert.Equal(t, "b", setup.From(config).Peers[1].Auth.Extra[0].KeyID)
	assert.Equal(t, config, setup.As[ltp.Config](setup.From(config)))
}
