// SPDX-License-Identifier: GPL-3.0-or-later

package apiwire

// LargeBody is the size from which the node is asked first whether it will take a body.
const LargeBody = 1 << 20

// SendResult is one line of the answer to a request to send.
type SendResult struct {
	// State is "accepted" once the bundles are durable. If the request waits, a line follows that is "acknowledged" or "failed",
	// or "sent" if none failed and some went to a peer that cannot acknowledge.
	State string `json:"state"`
	// IDs are those of the bundles, in order.
	IDs []string `json:"ids,omitempty"`
	// Warning says, beside IDs, why a bundle will expire before it can leave.
	Warning string `json:"warning,omitempty"`
	// Errors has, for each bundle, why it failed, or "".
	Errors []string `json:"errors,omitempty"`
	// Reasons has the same for programs.
	Reasons []Reason `json:"reasons,omitempty"`
	// Unconfirmed says, beside Errors, that some of those that did not fail were only sent.
	Unconfirmed bool `json:"unconfirmed,omitempty"`
}

// Reason is the kind of a bundle's failure, or "" for a bundle that did not fail.
type Reason string

// The reasons.
const (
	Expired  Reason = "expired"
	Deleted  Reason = "deleted"
	Damaged  Reason = "damaged"
	TooLarge Reason = "too_large"
	Other    Reason = "other"
)

// ReleaseRequest names bundles that have been taken.
type ReleaseRequest struct {
	Handles []Handle `json:"handles"`
}

// ReleaseResponse says how many of them the node knew.
type ReleaseResponse struct {
	Released int `json:"released"`
}
