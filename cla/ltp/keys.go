// SPDX-License-Identifier: GPL-3.0-or-later

package ltp

import (
	"cmp"
	"encoding/hex"
	"strconv"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/auth"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tomlfile"
)

var keyDirections = map[string]engine.Direction{"both": engine.Both, "send": engine.Outbound, "receive": engine.Inbound}

func (a *Auth) policy(table tomlfile.Path) (policy auth.Policy, err error) {
	if a == nil {
		return policy, nil
	}
	direction, err := choose(table.Key("direction"), a.Direction, "both", keyDirections)
	if err != nil {
		return policy, err
	}
	add := func(k Key, table tomlfile.Path, fileKey string) {
		if err == nil {
			err = k.addTo(&policy, table, fileKey)
		}
	}
	own := func(file, id, prefix string) {
		fileKey := "key_file"
		if file != "" {
			fileKey = prefix + "_key_file"
		}
		add(Key{Suite: a.Suite, KeyFile: cmp.Or(file, a.KeyFile), KeyID: cmp.Or(id, a.KeyID), Direction: prefix}, table, fileKey)
	}
	if direction != engine.Inbound {
		own(a.SendKeyFile, a.SendKeyID, "send")
	}
	if direction != engine.Outbound {
		own(a.ReceiveKeyFile, a.ReceiveKeyID, "receive")
	}
	for i, k := range a.Extra {
		k.Suite, k.Direction = cmp.Or(k.Suite, a.Suite), cmp.Or(k.Direction, a.Direction)
		add(k, table.Key("extra", strconv.Itoa(i)), "key_file")
	}
	if err != nil {
		return policy, err
	}
	if _, err := auth.New(policy); err != nil {
		return policy, table.Errorf("%w", err)
	}
	return policy, nil
}

func (k Key) addTo(policy *auth.Policy, table tomlfile.Path, fileKey string) error {
	direction, err := choose(table.Key("direction"), k.Direction, "both", keyDirections)
	if err != nil {
		return err
	}
	suite, err := auth.ParseSuite(cmp.Or(k.Suite, auth.HMACSHA1.String()))
	if err != nil {
		return table.Key("suite").Errorf("%w", err)
	}
	id := []byte(k.KeyID)
	if digits, isHex := strings.CutPrefix(k.KeyID, "0x"); isHex {
		if id, err = hex.DecodeString(digits); err != nil {
			return table.Errorf("the key ID %q is not whole bytes in hexadecimal", k.KeyID)
		}
	}
	if k.KeyFile == "" && suite != auth.Null {
		return table.Key(fileKey).Errorf("is required for %v, unless each direction has its own", suite)
	}
	material, err := table.Key(fileKey).ReadSecret(k.KeyFile)
	if err != nil {
		return err
	}
	key, err := auth.NewKey(suite, id, material)
	if err != nil {
		return table.Key(fileKey).Errorf("%w", err)
	}
	if direction != engine.Inbound {
		policy.Send = append(policy.Send, key)
	}
	if direction != engine.Outbound {
		policy.Receive = append(policy.Receive, key)
	}
	return nil
}
