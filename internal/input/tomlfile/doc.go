// SPDX-License-Identifier: GPL-3.0-or-later

// Package tomlfile decodes TOML files strictly, with a line in every error.
//
// Letter case does not matter in keys, an unknown key is an error that suggests
// the nearest valid one, and rates, sizes and durations take their usual
// spellings. The package knows nothing of what any key means.
package tomlfile
