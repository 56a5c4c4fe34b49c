// SPDX-License-Identifier: GPL-3.0-or-later

package api_test

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
)

// rest makes one of dtn7's requests, which all answer with status 200.
func (s server) rest(path, body string) string {
	s.t.Helper()
	code, answer := s.do("POST /rest/"+path, body, nil)
	require.Equal(s.t, http.StatusOK, code, answer)
	return answer
}

type restAnswer struct {
	Error   string
	UUID    string
	Bundles []json.RawMessage
}

func parseREST(t *testing.T, text string) (answer restAnswer) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(text), &answer), text)
	return answer
}

// register returns the start of a request by a new client.
func (s server) register(endpoint string) string {
	return `{"uuid":"` + parseREST(s.t, s.rest("register", `{"endpoint_id":"`+endpoint+`"}`)).UUID + `"`
}

var varying = regexp.MustCompile(`[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|"date":"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}","sequenceNo":\d+`)

func steady(text string) string { return varying.ReplaceAllString(strings.TrimSpace(text), "*") }

// TestRESTAnswersAsDtndDoes replays requests that were recorded with dtnd's answers.
func TestRESTAnswersAsDtndDoes(t *testing.T) {
	data := os.Getenv("DTND_LTP_INTEROP_DATA")
	if data == "" {
		t.Skip("DTND_LTP_INTEROP_DATA does not name the recorded traffic")
	}
	transcript, err := os.ReadFile(filepath.Join(data, "dtn7", "rest.txt"))
	require.NoError(t, err)
	pairs := regexp.MustCompile(`(?s)curl -si -d '(.*?)' \S+/rest/(\w+).*?\n(\{[^\n]*)`).FindAllStringSubmatch(string(transcript), -1)
	require.Len(t, pairs, strings.Count(string(transcript), "$ curl"))

	refusedOnlyByDtnd := regexp.MustCompile(`"payload_block":\[|hop_count_block|bundle_ctrl_flags|"endpoint_id":"ipn:1.0"`)
	s := start(t)
	var uuids []string
	for _, pair := range pairs {
		request, path, want := pair[1], pair[2], pair[3]
		got := s.rest(path, strings.NewReplacer(uuids...).Replace(request))
		if uuid := parseREST(t, want).UUID; uuid != "" {
			uuids = append(uuids, uuid, parseREST(t, got).UUID)
		}
		if refusedOnlyByDtnd.MatchString(request) {
			assert.Empty(t, parseREST(t, got).Error, request)
		} else {
			assert.Equal(t, steady(want), steady(got), request)
		}
	}
}

func TestRESTCarriesEveryArgument(t *testing.T) {
	s := start(t)
	sender := s.register("dtn://alpha/out")
	assert.JSONEq(t, `{"error":""}`, s.rest("build", sender+`,"arguments":{"destination":"dtn://alpha/in","source":"dtn://alpha/x",
		"report_to":"dtn://alpha/out","lifetime":60000,"hop_count_block":5,"bundle_ctrl_flags":4,"payload_block":[0,255]}}`))

	receiver := s.register("dtn://alpha/in") // the bundle has waited for it
	assert.Equal(t, `{"error":"","bundles":[{"primaryBlock":{"bundleControlFlags":["MUST_NOT_BE_FRAGMENTED"],`+
		`"destination":"dtn://alpha/in","source":"dtn://alpha/x","reportTo":"dtn://alpha/out","creationTimestamp":{*},"lifetime":60000},`+
		`"canonicalBlocks":[{"blockNumber":2,"blockTypeCode":10,"blockType":"Hop Count Block","blockControlFlags":["REPLICATE_BLOCK"],"data":{"limit":5,"count":0}}],`+
		`"payloadBlock":{"blockNumber":1,"blockTypeCode":1,"blockType":"Payload Block","blockControlFlags":null,"data":"AP8="}}]}`,
		steady(s.rest("fetch", receiver+"}")))
	assert.JSONEq(t, `{"error":"","bundles":[]}`, s.rest("fetch", receiver+"}"))

	assert.JSONEq(t, `{"error":""}`, s.rest("unregister", receiver+"}"))
	assert.JSONEq(t, `{"error":"REST client does not know client","bundles":null}`, s.rest("fetch", receiver+"}"))
}

func TestRESTNamesWhatIsWrong(t *testing.T) {
	s := start(t)
	client := s.register("dtn://alpha/app")
	const valid = `"destination":"ipn:2.1","payload_block":"x"`
	for arguments, want := range map[string]string{
		`"payload_block":"x"`:                           "destination is required",
		`"destination":"ipn:2.1"`:                       "payload_block is required",
		`"destination":"ipn:9.1","payload_block":""`:    "no route",
		`"destination":null,"payload_block":""`:         "no route",
		`"destination":"moon","payload_block":""`:       "destination: ",
		`"destination":"ipn:2.1","payload_block":[256]`: "neither a string nor an array of bytes",
		valid + `,"lifetime":"soon"`:                    "lifetime: ",
		valid + `,"lifetime":0`:                         "at least 1ms",
		valid + `,"hop_count_block":256`:                "from 1 to 255",
		valid + `,"bundle_ctrl_flags":1`:                "cannot make a fragment",
		valid + `,"colour":"red"`:                       "colour: no such argument",
		valid + `,"source":"dtn://beta/"`:               "neither the source nor the report_to",
		valid + `,`:                                     "not the JSON expected",
	} {
		assert.Contains(t, parseREST(t, s.rest("build", client+`,"arguments":{`+arguments+`}}`)).Error, want, arguments)
	}
	for _, endpoint := range []string{"", "dtn:none", "alpha"} {
		assert.Regexp(t, `^\{"error":".+","uuid":""\}`, s.rest("register", `{"endpoint_id":"`+endpoint+`"}`))
	}
}

func TestBundlesGoThroughDtndIfItIsTheAgent(t *testing.T) {
	s := start(t, func(c *api.Config) { c.Agent = nil })
	for _, line := range []string{"POST /rest/register", "POST /api/v1/send", "POST /api/v1/receive"} {
		code, answer := s.do(line, "", nil)
		assert.Equal(t, http.StatusNotImplemented, code)
		assert.Contains(t, answer, "through dtnd")
	}
}
