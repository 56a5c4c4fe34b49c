// SPDX-License-Identifier: GPL-3.0-or-later

package archive

import (
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/internal/cli/plain"
)

const (
	// stagePrefix starts the name of the folder in which an archive is unpacked.
	stagePrefix = ".dtnd-ltp-part-"
	// maxName and maxDepth bound the work for one entry.
	maxName, maxDepth = 4096, 128
)

var (
	errOutside = errors.New("the name leads out of the folder")
	errSpecial = errors.New("it is not a file, a folder or a link")
)

// entryError names the entry that is at fault.
func entryError(name string, err error) error {
	if len(name) > maxName {
		name = name[:64] + "..."
	}
	return fmt.Errorf("%s: %w", plain.Name(name), err)
}

// localName returns the plainest spelling of an entry's name, which is "." for the folder itself.
func localName(name string) (string, error) {
	clean := path.Clean(name)
	_, unfit := filepath.Localize(strings.ToValidUTF8(clean, "?")) // names are bytes, in any encoding
	switch {
	case len(name) > maxName || strings.Count(clean, "/") >= maxDepth:
		return "", fmt.Errorf("the name has more than %d bytes or %d levels", maxName, maxDepth)
	case path.IsAbs(name) || slices.Contains(strings.Split(name, "/"), ".."):
		return "", errOutside
	case unfit != nil:
		return "", errors.New("this system allows no such name")
	case strings.HasPrefix(strings.ToLower(clean), stagePrefix):
		return "", errors.New("the name is reserved for an archive that is being unpacked")
	}
	return clean, nil
}

// checkLink accepts a symbolic link that climbs no higher than the top, and then only descends.
// A ".." after a name could climb from wherever another link has led.
func checkLink(name, target string) error {
	steps, height, descending := filepath.ToSlash(target), strings.Count(name, "/"), false
	inside := target != "" && !path.IsAbs(steps) && filepath.VolumeName(target) == ""
	for step := range strings.SplitSeq(steps, "/") {
		switch step {
		case "", ".":
		case "..":
			height--
			inside = inside && !descending && height >= 0
		default:
			descending = true
		}
	}
	if !inside {
		return fmt.Errorf("the link to %.200q may lead out of the folder", target)
	}
	return nil
}
