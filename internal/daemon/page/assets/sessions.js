// SPDX-License-Identifier: GPL-3.0-or-later

import { band, html, key, quiet, svg } from "./dom.js";
import { between, count, number, size } from "./format.js";

// The document lists at most so many ranges of a session.
const listedRanges = 128;

// block draws a session's block. Until its end has arrived, that is as long as what has.
function block(session) {
  const length = session.length || session.progress || 1;
  const bands = (kind, ranges) => ranges.map(([start, end]) =>
    band(kind, start / length, end / length, svg("title", `${kind}: bytes ${number(start)} to ${number(end)}`)));
  return svg("svg", { class: "block", role: "img", "aria-label": gaps(session) },
    band("unconfirmed", 0, session.progress / length), bands("received", session.received), bands("missing", session.missing));
}

function gaps({ missing }) {
  if (missing.length === 0) return "no gaps";
  if (missing.length >= listedRanges) return `${listedRanges} gaps or more`;
  return `${count(missing.length, "gap")}, ${size(missing.reduce((sum, [start, end]) => sum + end - start, 0))}`;
}

function row(session, status) {
  const peer = status.peers.find((p) => p.engine_id === session.peer)?.node_id ?? `engine ${session.peer}`;
  return html("li",
    html("code", session.id),
    html("span", `${session.direction === "send" ? "to" : "from"} ${peer}`),
    block(session),
    html("span", size(session.progress) + (session.length ? ` of ${size(session.length)}` : " so far")),
    html("span", { class: session.missing.length ? "trouble" : "quiet" }, gaps(session)),
    html("span", { class: "quiet age" }, between(session.started, status.now)));
}

export function sessions(status) {
  const open = status.peers.reduce((sum, peer) => sum + peer.sending_sessions + peer.receiving_sessions, 0);
  const listed = status.sessions.length;
  if (listed === 0) return [html("h2", "Sessions"), quiet("None is open.")];
  return [
    html("div", { class: "heading" },
      html("h2", "Sessions"),
      html("p", { class: "keys" }, key("received", "received"), key("missing", "missing"), key("unconfirmed", "not yet reported"))),
    html("ul", { class: "sessions" }, status.sessions.map((session) => row(session, status))),
    open > listed && quiet(`and ${number(open - listed)} more`),
  ];
}
