// SPDX-License-Identifier: GPL-3.0-or-later

package units

import (
	"testing"
	"time"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func check[T comparable](t *testing.T, parse func(string) (T, error), good map[string]T, bad map[string]string) {
	t.Helper()
	for s, want := range good {
		got, err := parse(s)
		assert.NoError(t, err, s)
		assert.Equal(t, want, got, s)
	}
	for s, cause := range bad {
		_, err := parse(s)
		assert.ErrorContains(t, err, cause, s)
	}
}

func TestParseRate(t *testing.T) {
	check(t, ParseRate, map[string]int64{
		"100Mbit/s": 100e6, "2 Mbps": 2e6, "1.5 MB/s": 12e6, "10kb/s": 10e3, "Unlimited": Unlimited,
		"100mbit": 100e6, "1 GBIT/S": 1e9, "1KiB/s": 8192, "1e6 bps": 1e6, "1,5\u00a0Mbit/s": 15e5,
		"1,000,000 bit/s": 1e6, "1 000 bytes per second": 8000, "2 megabits/sec": 2e6,
	}, map[string]string{
		"1000": `"1000 bit/s" or "1000 B/s"`, "10M": "unknown unit", "10MB": "write MB/s", "2 MBPS": "bits or bytes",
		"1,500 kbps": "write 1500 or 1.500", "-1bps": "negative", "1e30bps": "too large", "0.1bps": "too small", "": "a number and a unit",
	})
}

func TestParseSize(t *testing.T) {
	check(t, ParseSize, map[string]int64{
		"10MB": 10e6, "64 KiB": 65536, "1400": 1400, "1.5kb": 1500, "2GiB": 2 << 30, "1_000 bytes": 1000, "64k": 64e3, "1.000.000": 1e6,
	}, map[string]string{
		"10Mb": "bits or bytes", "1.400": "whole number", "1 Mbit": "unknown unit", "1.2.3": "not a number", "big": "number",
	})
}

func TestParseDuration(t *testing.T) {
	check(t, ParseDuration, map[string]time.Duration{
		"100ms": 100 * time.Millisecond, "10m": 10 * time.Minute, "10 MIN": 10 * time.Minute, "1h 30m": 90 * time.Minute,
		"2 days": 2 * day, "00:10:00": 10 * time.Minute, "0": 0, "1.28s": 1280 * time.Millisecond, "P1DT2H": 26 * time.Hour,
		"1 hour, 5 seconds": 3605 * time.Second, "5µs": 5 * time.Microsecond,
	}, map[string]string{
		"10": `"10s"`, "1h30": "30 has no unit", "10:00": "hours, minutes and seconds", "-1s": "negative", "1 month": "unknown unit",
		"100000d 100000d": "too large", "": "number", "P1M": "number",
	})
}

func TestParseFraction(t *testing.T) {
	check(t, ParseFraction,
		map[string]float64{"10%": 0.1, "0.1": 0.1, "0,5 %": 0.005, "1": 1, "0": 0, "1e-3": 0.001},
		map[string]string{"10": `"10%"`, "101%": "above 100%", "1/2": "write it as", "NaN": "number"})
}

func TestFormat(t *testing.T) {
	for want, got := range map[string]string{
		"1.5 Mbit/s": FormatRate(15e5), "unlimited": FormatRate(Unlimited), "64 bit/s": FormatRate(64),
		"1 MB": FormatSize(999_999), "65.54 kB": FormatSize(65536), "0 B": FormatSize(0), "20000 TB": FormatSize(2e16),
		"4m10s": FormatDuration(250*time.Second + time.Millisecond), "2d3h": FormatDuration(51 * time.Hour),
		"1.28s": FormatDuration(1280 * time.Millisecond), "-10m": FormatDuration(-10 * time.Minute), "0s": FormatDuration(0),
	} {
		assert.Equal(t, want, got)
	}
}

func TestFlags(t *testing.T) {
	for text, value := range map[string]pflag.Value{
		"2 Mbit/s": new(Rate), "10 MB": new(Size), "1h30m": new(Duration), "7%": new(Fraction),
	} {
		require.NoError(t, value.Set(text))
		require.ErrorContains(t, value.Set("much"), "is not a "+value.Type())
		assert.Equal(t, text, value.String())
	}
}

func FuzzParse(f *testing.F) {
	for _, s := range []string{"1.5 MB/s", "64 KiB", "1h 30m", "00:10:00", "10%", "1,000.5e3"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		for _, value := range []pflag.Value{new(Rate), new(Size), new(Duration), new(Fraction)} {
			if value.Set(s) == nil {
				require.NotEqual(t, byte('-'), value.String()[0])
			}
		}
	})
}
