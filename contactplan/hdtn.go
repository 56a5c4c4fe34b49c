// SPDX-License-Identifier: GPL-3.0-or-later

package contactplan

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var (
	jsonStart       = regexp.MustCompile(`^(\s|(#|//).*\n)*(\{|\[\s*[{\]])`)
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

// hdtnReader walks JSON token by token, to know the line of each value.
type hdtnReader struct {
	*draft
	text    string
	json    *json.Decoder
	counted int // bytes of text whose lines are in lines
	lines   int
}

func readHDTN(d *draft, text string) error {
	text = withoutComments(text)
	if syntax, bad := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), new(json.RawMessage))); bad {
		d.line = 1 + strings.Count(text[:max(syntax.Offset-1, 0)], "\n")
		return fmt.Errorf("bad JSON: %w", syntax)
	}
	r := hdtnReader{draft: d, text: text, json: json.NewDecoder(strings.NewReader(text))}
	if strings.HasPrefix(strings.TrimSpace(text), "[") {
		return r.contactList()
	}
	return r.object(func(key string) error {
		if key == "contacts" {
			return r.contactList()
		}
		return r.json.Decode(new(json.RawMessage))
	})
}

func (r *hdtnReader) token() (json.Token, error) {
	token, err := r.json.Token()
	offset := int(r.json.InputOffset())
	r.lines += strings.Count(r.text[r.counted:offset], "\n")
	r.counted, r.line = offset, r.lines+1
	return token, err
}

// sequence reads an object or an array, calling element for each thing in it.
func (r *hdtnReader) sequence(opening json.Delim, what string, element func() error) error {
	if token, err := r.token(); err != nil || token != opening {
		return fmt.Errorf("expected %s", what)
	}
	start := r.line
	for r.json.More() {
		if err := element(); err != nil {
			return err
		}
	}
	_, err := r.token()
	r.line = start
	return err
}

// object calls value with each key, in lower case, to read what follows it.
func (r *hdtnReader) object(value func(key string) error) error {
	seen := map[string]bool{}
	return r.sequence('{', "an object in { }", func() error {
		token, err := r.token()
		if err != nil {
			return err
		}
		name, _ := token.(string)
		key := strings.ToLower(strings.TrimSpace(name))
		if seen[key] {
			return fmt.Errorf("the key %.40q appears twice", name)
		}
		seen[key] = true
		return value(key)
	})
}

func (r *hdtnReader) contactList() error {
	return r.sequence('[', "a list of contacts in [ ]", r.contact)
}

func (r *hdtnReader) contact() error {
	values := map[string]field{}
	err := r.object(func(key string) error {
		text, err := r.scalar()
		values[key] = field{text: text, line: r.line}
		return err
	})
	if err != nil {
		return err
	}
	get := func(name, unit string) field {
		f := values[strings.ToLower(name)]
		return field{name: name, text: f.text, unit: unit, line: cmp.Or(f.line, r.line)}
	}
	return r.addRecord(record{
		from: get("source", ""), to: get("dest", ""), start: get("startTime", "s"), end: get("endTime", "s"),
		rate: r.rate(get("rateBitsPerSec", "bit/s"), get("rate", "Mbit/s")), lightTime: get("owlt", "s"),
	})
}

// scalar returns the text of a value, quoted or not, or nothing for null.
func (r *hdtnReader) scalar() (string, error) {
	var raw json.RawMessage
	if err := r.json.Decode(&raw); err != nil {
		return "", err
	}
	if raw[0] != '"' && raw[0] != 'n' {
		return string(raw), nil
	}
	var text string
	err := json.Unmarshal(raw, &text)
	return strings.TrimSpace(text), err
}

// rate chooses between HDTN's two keys. To HDTN, zero and none mean unlimited.
func (r *hdtnReader) rate(current, old field) field {
	f := current
	if f.text == "" {
		f = old
	}
	if f.text == "" {
		r.warn(r.line, "the contact has no rateBitsPerSec, so its rate is unlimited, as in HDTN")
	}
	if rate, err := parseRate(cmp.Or(f.text, "0"), f.unit); err == nil && rate == 0 {
		f.text = "unlimited"
	}
	return f
}
