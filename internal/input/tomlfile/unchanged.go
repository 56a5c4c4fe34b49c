// SPDX-License-Identifier: GPL-3.0-or-later

package tomlfile

import (
	"maps"
	"reflect"
	"slices"
)

// Unchanged compares two values of a key or a table that a reload cannot change, and returns an error about the first key that differs.
func Unchanged[T any](old, next T, key ...string) error {
	return unchanged(key, reflect.ValueOf(old), reflect.ValueOf(next))
}

func unchanged(at Path, old, next reflect.Value) error {
	if old.Kind() == reflect.Struct && !readsText(old) {
		fields := fieldsOf(old.Type())
		for _, key := range slices.Sorted(maps.Keys(fields)) {
			if err := unchanged(at.Key(key), old.FieldByIndex(fields[key].Index), next.FieldByIndex(fields[key].Index)); err != nil {
				return err
			}
		}
	} else if !reflect.DeepEqual(old.Interface(), next.Interface()) {
		return at.Errorf("a change takes a restart")
	}
	return nil
}
