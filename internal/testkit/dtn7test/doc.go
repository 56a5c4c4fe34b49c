// SPDX-License-Identifier: GPL-3.0-or-later

// Package dtn7test makes bundles for tests of the exchange with dtn7-go. Only tests may import it.
package dtn7test
