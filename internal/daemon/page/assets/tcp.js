// SPDX-License-Identifier: GPL-3.0-or-later

import { facts, html, pill } from "./dom.js";
import { number } from "./format.js";

const trouble = (title, cause) => cause && html("p", { class: "trouble" }, `${title}: ${cause}`);

function sessionRow({ role, remote, security }) {
  return html("tr",
    html("th", { scope: "row" }, role),
    html("td", remote),
    html("td", pill(security === "authenticated" ? "good" : "idle", security)));
}

// tcp shows the TCPCL sessions with a peer.
export function tcp({ sessions, established, failures, refused_by_peer, refused_by_us, last_failure, paused }) {
  return [
    sessions.length > 0 && html("table", { class: "links" },
      html("tr", ["TCPCL", "Remote", "Security"].map((title) => html("th", { scope: "col" }, title))),
      sessions.map(sessionRow)),
    facts([
      ["TCPCL sessions so far", number(established)],
      ["Failures", number(failures)],
      ["Refused by it, by us", `${number(refused_by_peer)}, ${number(refused_by_us)}`],
    ]),
    trouble("Last failure", last_failure),
    trouble("Held back", paused),
  ];
}
