// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"errors"
	"reflect"
	"strconv"
	"strings"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/cla/ltp"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle"
)

// sleTable is [peer.sle].
type sleTable struct {
	sle.Config
	PasswordFile          string `toml:"password_file" unit:"path"`
	ResponderPasswordFile string `toml:"responder_password_file" unit:"path"`
}

func (c *Config) loadSLE() error {
	var tables struct {
		Peers []struct {
			SLE *sleTable `toml:"sle"`
		} `toml:"peer"`
	}
	if err := c.file.Decode(&tables, tomlfile.Options{StrictIn: []string{"peer.sle"}, Elsewhere: fileKeys()}); err != nil {
		return err
	}
	c.sle = map[int]sle.Config{}
	for i, peer := range tables.Peers {
		key := tomlfile.Path{"peer", strconv.Itoa(i)}
		switch wanted := strings.EqualFold(strings.TrimSpace(c.Peers[i].Link), "sle"); {
		case wanted && peer.SLE == nil:
			return key.Key("link").Errorf("needs a [peer.sle] table")
		case !wanted && peer.SLE != nil:
			return key.Key("sle").Errorf(`is only for link = "sle"`)
		case wanted:
			if err := peer.SLE.load(key.Key("sle")); err != nil {
				return err
			}
			c.sle[i] = peer.SLE.Config
		}
	}
	return nil
}

func (t *sleTable) load(table tomlfile.Path) (err error) {
	if t.Password, err = table.Key("password_file").ReadSecret(t.PasswordFile); err != nil {
		return err
	}
	if t.ResponderPassword, err = table.Key("responder_password_file").ReadSecret(t.ResponderPasswordFile); err != nil {
		return err
	}
	return table.Adopt(t.Validate())
}

// sleLink is a link in use, and what it was made from.
type sleLink struct {
	config sle.Config
	link   *sle.Link
}

// sleLinks holds the link of each engine that is reached through a ground station.
type sleLinks map[uint64]sleLink

// open gives each SLE peer a link, and keeps those whose settings have not changed, with their binds.
func (s sleLinks) open(c *Config, log logrus.FieldLogger) (sleLinks, error) {
	links := sleLinks{}
	for i, config := range c.sle {
		id := engineID(c.Peers[i])
		l, kept := s[id]
		if !kept || !reflect.DeepEqual(l.config, config) {
			l.config, config.Logger = config, log.WithField("peer", id)
			var err error
			if l.link, err = sle.Open(id, config); err != nil {
				return nil, errors.Join(err, links.closeAllBut(s))
			}
		}
		links[id], c.Peers[i].Transport = l, l.link
	}
	return links, nil
}

func (s sleLinks) closeAllBut(kept sleLinks) (err error) {
	for id, l := range s {
		if kept[id].link != l.link {
			err = errors.Join(err, l.link.Close())
		}
	}
	return err
}

// engineID is that of a peer whose configuration has been checked.
func engineID(p ltp.Peer) uint64 {
	if p.EngineID != 0 {
		return p.EngineID
	}
	node, _ := bundle.ParseEID(p.NodeID)
	number, _, _ := node.IPN()
	return number
}
