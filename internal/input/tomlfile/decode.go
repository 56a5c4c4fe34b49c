// SPDX-License-Identifier: GPL-3.0-or-later

package tomlfile

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// Options say which keys Decode passes over. Keys are dotted paths without
// array indices, such as "peer.sle".
type Options struct {
	// Skip lists keys and tables that are not decoded at all.
	Skip []string
	// StrictIn, unless empty, lists the only tables in which an unknown key is an error.
	StrictIn []string
	// Elsewhere lists the [Keys] that the file may have beside the target's, so that one in the wrong table is told its own.
	Elsewhere []string
}

// Decode fills the struct that target points to. Fields that the file does not
// have keep their values, also in the elements that a slice already has.
//
// A field's key is its `toml` tag; "-" hides it. A `unit` tag of "rate" or
// "size" on an integer, "fraction" on a float or "path" on a string says how
// its value is read. A time with no zone is in UTC.
func (f *File) Decode(target any, opts Options) error {
	v := reflect.ValueOf(target)
	if v.Kind() != reflect.Pointer || v.Elem().Kind() != reflect.Struct {
		return f.Errorf(nil, "cannot decode into %T, which is not a pointer to a struct", target)
	}
	return decoder{f, opts, v.Elem().Type()}.table(location{}, f.values, v.Elem())
}

type decoder struct {
	file *File
	opts Options
	root reflect.Type
}

// location names a value in the file.
type location struct {
	path []string // as spelled, with array indices
	name string   // dotted, in lower case, without indices
}

func (l location) key(key string) location {
	return location{append(slices.Clip(l.path), key), strings.TrimPrefix(l.name+"."+strings.ToLower(key), ".")}
}

func (l location) index(i int) location {
	return location{append(slices.Clip(l.path), strconv.Itoa(i)), l.name}
}

func (l location) within(tables []string) bool {
	return slices.ContainsFunc(tables, func(t string) bool { return strings.HasPrefix(l.name+".", strings.ToLower(t)+".") })
}

func (d decoder) value(at location, value any, target reflect.Value, unit string) error {
	var err error
	switch kind := target.Kind(); {
	case kind == reflect.Pointer:
		return d.pointer(at, value, target, unit)
	case kind == reflect.Struct && !readsText(target):
		if t, ok := value.(table); ok {
			return d.table(at, t, target)
		}
		err = mismatch(fmt.Sprintf("one table, [%s]", at.name), value)
	case kind == reflect.Slice && !readsText(target):
		return d.slice(at, value, target, unit)
	default:
		err = d.scalar(value, target, unit)
	}
	if err != nil {
		return d.file.Errorf(at.path, "%s: %w", at.name, err)
	}
	return nil
}

// pointer decodes into a copy, as a default may be shared.
func (d decoder) pointer(at location, value any, target reflect.Value, unit string) error {
	fresh := reflect.New(target.Type().Elem())
	if !target.IsNil() {
		fresh.Elem().Set(target.Elem())
	}
	target.Set(fresh)
	return d.value(at, value, fresh.Elem(), unit)
}

func (d decoder) slice(at location, value any, target reflect.Value, unit string) error {
	items := reflect.ValueOf(value)
	if _, ok := value.(table); ok && tableType(target.Type()) != nil {
		return d.file.Errorf(at.path, "%s is a list of tables; start each with [[%[1]s]]", at.name)
	} else if items.Kind() != reflect.Slice {
		items = reflect.ValueOf([]any{value}) // a list of one needs no brackets
	}
	fresh := reflect.MakeSlice(target.Type(), items.Len(), items.Len())
	reflect.Copy(fresh, target)
	target.Set(fresh)
	for i := range items.Len() {
		if err := d.value(at.index(i), items.Index(i).Interface(), fresh.Index(i), unit); err != nil {
			return err
		}
	}
	return nil
}

func (d decoder) table(at location, values table, target reflect.Value) error {
	fields := fieldsOf(target.Type())
	spelled := map[string]string{}
	for _, key := range d.inFileOrder(at, values) {
		here, lower := at.key(key), strings.ToLower(key)
		field, known := fields[lower]
		switch {
		case here.within(d.opts.Skip):
			continue
		case !known && len(d.opts.StrictIn) > 0 && !at.within(d.opts.StrictIn):
			continue
		case !known:
			return d.unknownKey(at, key, fields)
		case spelled[lower] != "":
			return d.file.Errorf(here.path, "%s is spelled both %q and %q; keep one spelling", here.name, spelled[lower], key)
		}
		spelled[lower] = key
		if err := d.value(here, values[key], fieldValue(target, field.Index), field.Tag.Get("unit")); err != nil {
			return err
		}
	}
	return nil
}

// inFileOrder sorts a table's keys so that the first fault is the one reported.
func (d decoder) inFileOrder(at location, values table) []string {
	parent, _ := d.file.places.find(at.path)
	line := func(key string) int { return cmp.Or(parent.keys[key], parent).line }
	return slices.SortedFunc(maps.Keys(values), func(a, b string) int {
		return cmp.Or(cmp.Compare(line(a), line(b)), cmp.Compare(a, b))
	})
}
