// SPDX-License-Identifier: GPL-3.0-or-later

package setup

import "reflect"

// Package cla/ltp declares the configuration's types again, so that its users see
// them documented and tools see them unchanged. It imports this package, so they are known here only by their fields.

// From converts an ltp.Config.
func From[Public any](public Public) Config { return convert[Config](public) }

// As converts to an ltp.Config.
func As[Public any](c Config) Public { return convert[Public](c) }

func convert[To, From any](from From) (to To) {
	assign(reflect.ValueOf(&to).Elem(), reflect.ValueOf(from))
	return to
}

func assign(to, from reflect.Value) {
	switch {
	case from.IsZero():
	case from.Type() == to.Type():
		to.Set(from)
	case from.Kind() == reflect.Pointer:
		to.Set(reflect.New(to.Type().Elem()))
		assign(to.Elem(), from.Elem())
	case from.Kind() == reflect.Slice:
		to.Set(reflect.MakeSlice(to.Type(), from.Len(), from.Len()))
		for i := range from.Len() {
			assign(to.Index(i), from.Index(i))
		}
	default:
		for field, value := range from.Fields() {
			assign(to.FieldByName(field.Name), value)
		}
	}
}
