// SPDX-License-Identifier: GPL-3.0-or-later

// Package crash kills real daemons during transfers, and checks that nothing
// is lost, doubled or sent again. It also resumes the stores of past versions.
// It holds only tests.
package crash
