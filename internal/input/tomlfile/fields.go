// SPDX-License-Identifier: GPL-3.0-or-later

package tomlfile

import (
	"cmp"
	"encoding"
	"reflect"
	"strings"
)

// fields are those of a struct, by lower-case key.
type fields map[string]reflect.StructField

// fieldsOf lists the fields of t with those of its embedded structs, which give way.
func fieldsOf(t reflect.Type) fields {
	all := fields{}
	for field := range t.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("toml"), ",")
		switch {
		case name == "-":
		case name == "" && field.Anonymous && tableType(field.Type) != nil:
			for key, inner := range fieldsOf(tableType(field.Type)) {
				if _, taken := all[key]; !taken {
					inner.Index = append([]int{field.Index[0]}, inner.Index...)
					all[key] = inner
				}
			}
		case field.IsExported():
			all[strings.ToLower(cmp.Or(name, field.Name))] = field
		}
	}
	return all
}

// fieldValue is v.FieldByIndex, making embedded structs on the way.
func fieldValue(v reflect.Value, index []int) reflect.Value {
	for _, i := range index {
		if v.Kind() == reflect.Pointer && v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		v = reflect.Indirect(v).Field(i)
	}
	return v
}

// tableType returns the struct that t holds, points to or lists, or nil.
func tableType(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct || readsText(reflect.Zero(t)) {
		return nil
	}
	return t
}

func readsText(v reflect.Value) bool {
	return reflect.PointerTo(v.Type()).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}
