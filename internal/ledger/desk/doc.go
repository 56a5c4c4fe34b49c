// SPDX-License-Identifier: GPL-3.0-or-later

// Package desk answers an operator's questions about bundles on a running node, and carries out what they order.
// It takes the driver's lock for one short step at a time.
package desk
