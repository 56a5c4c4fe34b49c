// SPDX-License-Identifier: GPL-3.0-or-later

package tomlfile

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// maxKeyShown bounds the part of an unknown key that is compared and quoted.
const maxKeyShown = 64

func (d decoder) unknownKey(parent location, key string, valid fields) error {
	at := parent.key(key)
	key = key[:min(len(key), maxKeyShown)]
	message := fmt.Sprintf("unknown key %q", key)
	if parent.name != "" {
		message += fmt.Sprintf(" in [%s]", parent.name)
	}
	if nearest := nearestKey(strings.ToLower(key), d.candidates(parent, valid)); nearest != "" {
		message += fmt.Sprintf("; did you mean %q?", nearest)
	}
	return d.file.Errorf(at.path, "%s", message)
}

// candidates lists the keys that a table may have, then those of its sub-tables.
func (d decoder) candidates(parent location, valid fields) []string {
	own := slices.Sorted(maps.Keys(valid))
	keys := slices.Clone(own)
	for _, skipped := range d.opts.Skip {
		if name := lastPart(skipped); parent.key(name).name == strings.ToLower(skipped) {
			keys = append(keys, name)
		}
	}
	for _, name := range own {
		if t := tableType(valid[name].Type); t != nil {
			for _, inner := range slices.Sorted(maps.Keys(fieldsOf(t))) {
				keys = append(keys, name+"."+inner)
			}
		}
	}
	return keys
}

// nearestKey returns the first of the closest candidates. A key of a sub-table
// counts only if it is the very key, put in the wrong table.
func nearestKey(key string, candidates []string) string {
	nearest, least := "", math.MaxInt
	for _, candidate := range candidates {
		name := lastPart(candidate)
		distance := levenshtein.ComputeDistance(key, name)
		if len(key) > 2 && strings.Contains(name, key) {
			distance = min(distance, 2) // a part of the name, as "plan" for "contact_plan"
		}
		if distance < least && (name == candidate || distance == 0) {
			nearest, least = candidate, distance
		}
	}
	return nearest
}

func lastPart(dotted string) string { return dotted[strings.LastIndexByte(dotted, '.')+1:] }
