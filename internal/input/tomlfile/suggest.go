// SPDX-License-Identifier: GPL-3.0-or-later

package tomlfile

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

const (
	// maxKeyShown bounds the part of an unknown key that is compared and quoted.
	maxKeyShown = 64
	// maxKeysListed is the most keys that a message lists.
	maxKeysListed = 12
)

func (d decoder) unknownKey(parent location, key string, valid fields) error {
	at := parent.key(key)
	key = key[:min(len(key), maxKeyShown)]
	message := fmt.Sprintf("unknown key %q", key)
	if parent.name != "" {
		message += fmt.Sprintf(" in [%s]", parent.name)
	}
	own := d.candidates(parent, valid)
	if homes := d.homes(strings.ToLower(key)); len(homes) > 0 {
		message += "; it belongs " + strings.Join(homes, " or ")
	} else if nearest := nearestKey(strings.ToLower(key), own); nearest != "" {
		message += fmt.Sprintf("; did you mean %q?", nearest)
	} else if len(own) <= maxKeysListed {
		message += "; the keys here are " + strings.Join(own, ", ")
	}
	return d.file.Errorf(at.path, "%s", message)
}

// Keys lists the dotted keys that a T has when it is the named table. A list of tables ends in "[]".
func Keys[T any](table string) []string { return keysOf(reflect.TypeFor[T](), table) }

func keysOf(t reflect.Type, table string) (keys []string) {
	for name, field := range fieldsOf(t) {
		key := strings.TrimPrefix(table+"."+name, ".")
		keys = append(keys, key)
		if inner := tableType(field.Type); inner != nil {
			if field.Type.Kind() == reflect.Slice {
				key += "[]"
			}
			keys = append(keys, keysOf(inner, key)...)
		}
	}
	return keys
}

// homes names the tables that have a key.
func (d decoder) homes(key string) (homes []string) {
	for _, known := range slices.Concat(keysOf(d.root, ""), d.opts.Elsewhere) {
		table, nested := strings.CutSuffix(known, "."+key)
		switch name := strings.ReplaceAll(table, "[]", ""); {
		case known == key:
			homes = append(homes, "at the top, before the first table")
		case nested && strings.HasSuffix(table, "[]"):
			homes = append(homes, "in [["+name+"]]")
		case nested:
			homes = append(homes, "in ["+name+"]")
		}
	}
	slices.Sort(homes)
	return slices.Compact(homes)
}

// candidates lists the keys that a table may have.
func (d decoder) candidates(parent location, valid fields) []string {
	keys := slices.Sorted(maps.Keys(valid))
	for _, skipped := range d.opts.Skip {
		if name := lastPart(skipped); parent.key(name).name == strings.ToLower(skipped) {
			keys = append(keys, name)
		}
	}
	return keys
}

// nearestKey returns the first of the closest candidates, unless even that has little in common with the key.
func nearestKey(key string, candidates []string) string {
	nearest, least := "", max(2, len(key)/2)+1
	for _, name := range candidates {
		distance := levenshtein.ComputeDistance(key, name)
		if min(len(key), len(name)) > 2 && (strings.Contains(name, key) || strings.Contains(key, name)) {
			distance = min(distance, 2) // a part of the name, as "plan" for "contact_plan", or the reverse
		}
		if distance < least {
			nearest, least = name, distance
		}
	}
	return nearest
}

func lastPart(dotted string) string { return dotted[strings.LastIndexByte(dotted, '.')+1:] }
