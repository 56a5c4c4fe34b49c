// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var (
	jsonStart       = regexp.MustCompile(`^(\s|(#|//).*\n)*(\{|\[(\s|(#|//).*\n)*[{\]])`)
	stringOrComment = regexp.MustCompile(`"(?:[^"\\\n]|\\.)*"|#.*|//.*`)
)

func isJSON(text string) bool { return jsonStart.MatchString(text) }

// withoutComments removes the comments that people add, though JSON has none.
func withoutComments(text string) string {
	if !strings.Contains(text, "#") && !strings.Contains(text, "//") {
		return text
	}
	return stringOrComment.ReplaceAllStringFunc(text, func(s string) string {
		if s[0] == '"' {
			return s
		}
		return ""
	})
}

// jsonWalker walks JSON token by token, to know the line of each value.
type jsonWalker struct {
	text    string
	json    *json.Decoder
	line    *int // kept at the line being read
	counted int  // bytes of text whose lines are in lines
	lines   int
}

func newJSONWalker(text string, line *int) (*jsonWalker, error) {
	text = withoutComments(text)
	if syntax, bad := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), new(json.RawMessage))); bad {
		*line = 1 + strings.Count(text[:max(syntax.Offset-1, 0)], "\n")
		return nil, fmt.Errorf("bad JSON: %w", syntax)
	}
	return &jsonWalker{text: text, json: json.NewDecoder(strings.NewReader(text)), line: line}, nil
}

// peek returns the first byte of the value that must come next.
func (w *jsonWalker) peek() byte {
	return strings.TrimLeft(w.text[w.json.InputOffset():], " \t\n:,")[0]
}

func (w *jsonWalker) token() (json.Token, error) {
	token, err := w.json.Token()
	offset := int(w.json.InputOffset())
	w.lines += strings.Count(w.text[w.counted:offset], "\n")
	w.counted, *w.line = offset, w.lines+1
	return token, err
}

// sequence reads an object or an array, calling element for each thing in it.
func (w *jsonWalker) sequence(opening json.Delim, what string, element func() error) error {
	if token, err := w.token(); err != nil || token != opening {
		return fmt.Errorf("expected %s", what)
	}
	start := *w.line
	for w.json.More() {
		if err := element(); err != nil {
			return err
		}
	}
	_, err := w.token()
	*w.line = start
	return err
}

// object calls value with each key, to read what follows it.
func (w *jsonWalker) object(value func(key string) error) error {
	seen := map[string]bool{}
	return w.sequence('{', "an object in { }", func() error {
		token, err := w.token()
		if err != nil {
			return err
		}
		name, _ := token.(string)
		key := strings.TrimSpace(name)
		if seen[strings.ToLower(key)] {
			return fmt.Errorf("the key %.40q appears twice", name)
		}
		seen[strings.ToLower(key)] = true
		return value(key)
	})
}

// fields reads an object. It returns the keys as written, and the values by the key in lower case.
func (w *jsonWalker) fields() (keys []string, values map[string]field, err error) {
	values = map[string]field{}
	err = w.object(func(key string) error {
		text, err := w.scalar()
		keys, values[strings.ToLower(key)] = append(keys, key), field{text: text, line: *w.line}
		return err
	})
	return keys, values, err
}

// scalar returns the text of a value, quoted or not, or nothing for null.
func (w *jsonWalker) scalar() (string, error) {
	var raw json.RawMessage
	if err := w.json.Decode(&raw); err != nil {
		return "", err
	}
	if raw[0] != '"' && raw[0] != 'n' {
		return string(raw), nil
	}
	var text string
	err := json.Unmarshal(raw, &text)
	return strings.TrimSpace(text), err
}
