// SPDX-License-Identifier: GPL-3.0-or-later

// Package archive packs files and folders as a tar archive, and unpacks one that
// anybody may have made. It knows nothing of bundles or nodes.
//
// An archive is first unpacked into a hidden folder of its own, and synced there. Only if all of
// it is acceptable, and nothing is in its way, does it move into place. What is already in place
// with the same content is not in the way, so unpacking again completes what a kill has cut short.
package archive
