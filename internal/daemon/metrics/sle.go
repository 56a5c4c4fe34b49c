// SPDX-License-Identifier: GPL-3.0-or-later

package metrics

import "github.com/dtnd-ltp/dtnd-ltp/link/sle"

func (s sink) station(st sle.Status) {
	s.with("service", "raf").service(st.RAF)
	s.with("service", "cltu").service(st.CLTU)
	f, c := st.Frames, st.CLTUs
	s.counters("sle_frames", "Frames that the ground station has delivered.", "outcome", map[string]uint64{
		"accepted": f.Accepted, "other_channel": f.OtherChannel, "foreign": f.Foreign, "erred": f.Erred, "invalid": f.Invalid,
	})
	s.counter("sle_frame_gaps", "Places at which the ground station said that frames were missing.", f.Gaps)
	s.counters("sle_cltus", "CLTUs given to the ground station.", "event", map[string]uint64{
		"sent": c.Sent, "radiated": c.Radiated, "lost": c.Lost,
	})
}

func (s sink) service(st sle.ServiceStatus) {
	for _, state := range []sle.State{sle.Unbound, sle.Ready, sle.Active} {
		s.with("state", string(state)).flag("sle_service_state", "Whether an SLE service is in this state.", st.State == state)
	}
	s.flag("sle_service_up", "Whether an SLE service can carry segments.", st.Up)
	s.counter("sle_service_failures", "Attempts to bind, and associations, that ended badly.", st.Failures)
}
