// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"fmt"
	"os"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryProcedureIsWhereTheDocumentationSays(t *testing.T) {
	doc, err := os.ReadFile("doc.go")
	require.NoError(t, err)
	var clauses string
	for _, row := range regexp.MustCompile(`(?m)^//\t(6\.[0-9., ]+?)  .* (\w+\.go) +(\w+)$`).FindAllStringSubmatch(string(doc), -1) {
		source, err := os.ReadFile(row[2])
		require.NoError(t, err)
		assert.Contains(t, string(source), ") "+row[3]+"(", row[0])
		clauses += row[1] + ","
	}
	for n := 1; n <= 22; n++ {
		assert.Contains(t, clauses, fmt.Sprintf("6.%d,", n))
	}
}
