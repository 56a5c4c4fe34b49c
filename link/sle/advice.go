// SPDX-License-Identifier: GPL-3.0-or-later

package sle

import (
	"errors"
	"fmt"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/pdu"
)

// remedies has the refusals that will go on for ever unless a key is changed.
var remedies = map[pdu.Refusal]string{
	{Operation: "BIND", Diagnostic: "accessDenied"}:                   "check initiator_id",
	{Operation: "BIND", Diagnostic: "versionNotSupported"}:            "set version to the station's",
	{Operation: "BIND", Diagnostic: "noSuchServiceInstance"}:          "check service_instance and port_id",
	{Operation: "RAF-START", Diagnostic: "missingTimeValue"}:          "the service instance must be an online one",
	{Operation: "CLTU-TRANSFER-DATA", Diagnostic: "invalidDelayTime"}: "set minimum_delay_time to the station's",
	{Operation: "CLTU-TRANSFER-DATA", Diagnostic: "cltuError"}:        "if the station limits the length of a CLTU, lower uplink.frame_length",
}

func advise(err error) error {
	if refusal, ok := errors.AsType[*pdu.Refusal](err); ok && remedies[*refusal] != "" {
		return fmt.Errorf("%w; %s", err, remedies[*refusal])
	}
	return err
}

// adviseQuality has to guess, because a station says nothing of the frames that it withholds for their quality.
func adviseQuality(s Status, asked pdu.Quality) string {
	if !s.RAF.Up || s.Frames != (FrameCounts{}) || asked != pdu.Good {
		return ""
	}
	return `no frame has come yet; if the station marks its frames undetermined, set frame_quality = "all"`
}
