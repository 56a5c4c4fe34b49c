// SPDX-License-Identifier: GPL-3.0-or-later

package tomlfile

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

func (d decoder) scalar(value any, target reflect.Value, unit string) error {
	text, err := textOf(value)
	if err != nil {
		return err
	}
	switch p := target.Addr().Interface().(type) {
	case *time.Time:
		*p, err = units.ParseTime(text)
	case *time.Duration:
		*p, err = units.ParseDuration(text)
	case encoding.TextUnmarshaler:
		err = p.UnmarshalText([]byte(text))
	case interface{ Set(string) error }: // the flag types of package units
		err = p.Set(text)
	default:
		err = d.basic(value, text, target, unit)
	}
	return err
}

func (d decoder) basic(value any, text string, target reflect.Value, unit string) error {
	switch {
	case target.CanInt() || target.CanUint():
		return setInteger(target, text, unit)
	case target.CanFloat():
		return setFloat(target, text, unit)
	case target.Kind() == reflect.Bool:
		b, ok := value.(bool)
		if !ok {
			return mismatch("true or false", value)
		}
		target.SetBool(b)
	case target.Kind() == reflect.String:
		if _, ok := value.(string); !ok {
			return mismatch("text in quotes", value)
		}
		if unit == "path" {
			text = d.file.Resolve(text)
		}
		target.SetString(text)
	default:
		return fmt.Errorf("cannot decode into %s", target.Type())
	}
	return nil
}

// textOf spells a single value, so that one parser reads it, quoted or not.
func textOf(value any) (string, error) {
	switch v := value.(type) {
	case string:
		if strings.ContainsRune(v, '\ufffd') {
			return "", errors.New("the value has letters in an unknown encoding; save the file as UTF-8")
		}
		return v, nil
	case bool, int64:
		return fmt.Sprint(v), nil
	case float64:
		return strconv.FormatFloat(v, 'f', -1, 64), nil
	case time.Time:
		// The parser marks what has no zone, and puts it in the machine's.
		switch v.Location().String() {
		case "time-local":
			return v.Format(time.TimeOnly + ".999999999"), nil
		case "date-local", "datetime-local":
			return v.Format(time.DateTime + ".999999999"), nil
		}
		return v.Format(time.RFC3339Nano), nil
	}
	return "", mismatch("a single value", value)
}

func setInteger(target reflect.Value, text, unit string) error {
	n, err := parseInteger(text, unit)
	if err != nil {
		return err
	}
	shift := 64 - target.Type().Bits()
	switch {
	case target.CanInt() && n.IsInt64() && !target.OverflowInt(n.Int64()):
		target.SetInt(n.Int64())
	case target.CanInt():
		return fmt.Errorf("%s is out of range (%d to %d)", text, int64(math.MinInt64)>>shift, int64(math.MaxInt64)>>shift)
	case n.IsUint64() && !target.OverflowUint(n.Uint64()):
		target.SetUint(n.Uint64())
	default:
		return fmt.Errorf("%s is out of range (0 to %d)", text, uint64(math.MaxUint64)>>shift)
	}
	return nil
}

// parseInteger takes digits in quotes too, since TOML's integers end at 2^63-1.
func parseInteger(text, unit string) (*big.Int, error) {
	switch unit {
	case "rate":
		n, err := units.ParseRate(text)
		return big.NewInt(n), err
	case "size":
		n, err := units.ParseSize(text)
		return big.NewInt(n), err
	}
	const maxDigits = 40
	if len(text) <= maxDigits {
		if n, ok := new(big.Int).SetString(text, 10); ok {
			return n, nil
		}
	}
	return nil, fmt.Errorf("%.40q is not a whole number", text)
}

func setFloat(target reflect.Value, text, unit string) error {
	if unit == "fraction" {
		f, err := units.ParseFraction(text)
		target.SetFloat(f)
		return err
	}
	f, err := strconv.ParseFloat(text, target.Type().Bits())
	if err != nil || math.IsNaN(f) || math.IsInf(f, 0) {
		return fmt.Errorf("%.40q is not a number", text)
	}
	target.SetFloat(f)
	return nil
}

func mismatch(want string, value any) error {
	switch v := value.(type) {
	case table:
		return fmt.Errorf("expected %s, not a table", want)
	case []table, []any:
		return fmt.Errorf("expected %s, not a list", want)
	case string:
		return fmt.Errorf("expected %s, not %.40q", want, v)
	}
	return fmt.Errorf("expected %s, not %v", want, value)
}
