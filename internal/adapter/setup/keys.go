// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/auth"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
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
	if direction != engine.Inbound {
		err = a.addOwn(&policy, table, "send", a.SendKeyFile, a.SendKeyID)
	} else {
		err = a.refuseOwn(table, "send", a.SendKeyFile, a.SendKeyID)
	}
	if direction != engine.Outbound {
		err = cmp.Or(err, a.addOwn(&policy, table, "receive", a.ReceiveKeyFile, a.ReceiveKeyID))
	} else {
		err = cmp.Or(err, a.refuseOwn(table, "receive", a.ReceiveKeyFile, a.ReceiveKeyID))
	}
	for i, k := range a.Extra {
		k.Suite, k.Direction = cmp.Or(k.Suite, a.Suite), cmp.Or(k.Direction, a.Direction)
		err = cmp.Or(err, k.addTo(&policy, table.Key("extra", strconv.Itoa(i)), "key_file", "key_id"))
	}
	if err != nil {
		return policy, err
	}
	if _, err := auth.New(policy); err != nil {
		return policy, table.Errorf("%w", err)
	}
	return policy, nil
}

// addOwn adds the key of one direction, whose own file and ID stand before the shared ones.
func (a *Auth) addOwn(policy *auth.Policy, table tomlfile.Path, direction, file, id string) error {
	fileKey, idKey := "key_file", "key_id"
	if file != "" {
		fileKey = direction + "_key_file"
	}
	if id != "" {
		idKey = direction + "_key_id"
	}
	k := Key{Suite: a.Suite, KeyFile: cmp.Or(file, a.KeyFile), KeyID: cmp.Or(id, a.KeyID), Direction: direction}
	return k.addTo(policy, table, fileKey, idKey)
}

// refuseOwn keeps a direction that is not authenticated from looking as if it were.
func (a *Auth) refuseOwn(table tomlfile.Path, direction, file, id string) error {
	switch {
	case file != "":
		return table.Key(direction+"_key_file").Errorf("is not used with direction = %q", a.Direction)
	case id != "":
		return table.Key(direction+"_key_id").Errorf("is not used with direction = %q", a.Direction)
	}
	return nil
}

// addTo names the keys of its file and its ID in its errors.
func (k Key) addTo(policy *auth.Policy, table tomlfile.Path, fileKey, idKey string) error {
	direction, err := choose(table.Key("direction"), k.Direction, "both", keyDirections)
	if err != nil {
		return err
	}
	suite, err := auth.ParseSuite(cmp.Or(k.Suite, auth.HMACSHA1.String()))
	if err != nil {
		return table.Key("suite").Errorf("%w", err)
	}
	id := []byte(k.KeyID)
	if digits, isHex := strings.CutPrefix(strings.ToLower(k.KeyID), "0x"); isHex {
		if id, err = hex.DecodeString(digits); err != nil {
			return table.Key(idKey).Errorf("%q is not whole bytes in hexadecimal", k.KeyID)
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

// keyWarnings names the peers whose keys protect less than they seem to.
func (r *resolved) keyWarnings() (warnings []string) {
	for _, p := range r.peers {
		for _, warning := range p.Auth.Warnings() {
			warnings = append(warnings, fmt.Sprintf("peer %v: %s", p.Node, warning))
		}
	}
	return warnings
}
