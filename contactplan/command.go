// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"strings"
	"unicode"
)

// commandWords splits a line of ION's, or of a format that borrows its commands, and drops the comment.
func commandWords(line string) []string {
	line, _, _ = strings.Cut(line, "#")
	line, _, _ = strings.Cut(line, "//")
	return strings.Fields(line)
}

// commandName returns the first two words in lower case, as in "a contact".
func commandName(words []string) string {
	return strings.ToLower(strings.Join(words[:min(len(words), 2)], " "))
}

// isEntry reports whether a command adds to the plan.
func isEntry(words []string) bool {
	switch strings.Replace(commandName(words), "add ", "a ", 1) {
	case "a contact", "a range", "a fixed", "a ocontact":
		return true
	}
	return false
}

// hasCommand reports whether any line that starts with an "a" passes a test.
func hasCommand(text string, test func(words []string) bool) bool {
	for line := range strings.Lines(text) {
		if start := strings.TrimSpace(line); start != "" && (start[0] == 'a' || start[0] == 'A') && test(commandWords(start)) {
			return true
		}
	}
	return false
}

func named(command string) func(words []string) bool {
	return func(words []string) bool { return commandName(words) == command }
}

// joinUnits makes one argument of a number and the unit that follows it, unless a node has that name.
func joinUnits(words []string, isName func(string) bool) []string {
	args := words[:0]
	for _, word := range words {
		if len(args) > 0 && isUnit(word) && isBare(strings.TrimPrefix(args[len(args)-1], "+")) && !isName(word) {
			args[len(args)-1] += " " + word
		} else {
			args = append(args, word)
		}
	}
	return args
}

func isUnit(word string) bool {
	if !unicode.IsLetter(rune(word[0])) {
		return false
	}
	_, rateErr := parseRate("1", word)
	_, durationErr := parseDuration("1", word)
	return rateErr == nil || durationErr == nil
}
