// SPDX-License-Identifier: GPL-3.0-or-later

package textfile

import (
	"bytes"
	"fmt"
)

const zipStart = "PK\x03\x04"

// binaryFormats are known by how they start, and by something further on.
var binaryFormats = []struct{ start, within, name, advice string }{
	{zipStart, "xl/workbook", "an Excel workbook (xlsx)", "save the sheet as CSV"},
	{zipStart, "opendocument.spreadsheet", "an OpenDocument workbook (ods)", "save the sheet as CSV"},
	{zipStart, "", "a workbook or a zip archive", "save it as CSV or unpack it"},
	{"\xd0\xcf\x11\xe0", "", "an Excel workbook (xls) or another Office document", "save it as CSV"},
	{"%PDF-", "", "a PDF document", "export its table as CSV"},
	{"\x1f\x8b", "", "compressed with gzip", "unpack it"},
	{"SQLite format 3\x00", "", "an SQLite database", "export its table as CSV"},
}

// knownBinary returns an error that names the format of data, if it is a well-known one that is not text.
func knownBinary(data []byte) error {
	for _, f := range binaryFormats {
		if bytes.HasPrefix(data, []byte(f.start)) && bytes.Contains(data, []byte(f.within)) {
			return fmt.Errorf("the file is %s, not text; %s", f.name, f.advice)
		}
	}
	return nil
}
