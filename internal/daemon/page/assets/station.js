// SPDX-License-Identifier: GPL-3.0-or-later

import { facts, html, pill } from "./dom.js";
import { number } from "./format.js";

function serviceRow(name, service) {
  const unlocked = service.production === "running" && !service.up;
  return html("tr",
    html("th", { scope: "row" }, name),
    html("td", pill(service.up ? "good" : "idle", service.state)),
    html("td", unlocked ? "out of lock" : service.production ?? "–"),
    html("td", String(service.version ?? "–")),
    html("td", number(service.failures)));
}

const trouble = (title, cause) => cause && html("p", { class: "trouble" }, `${title}: ${cause}`);

// station shows the SLE services through which a peer is reached.
export function station({ cltu, raf, cltus, frames }) {
  return [
    html("table", { class: "links" },
      html("tr", ["SLE", "State", "Production", "Version", "Failures"].map((title) => html("th", { scope: "col" }, title))),
      serviceRow("CLTU", cltu),
      serviceRow("RAF", raf)),
    facts([
      ["CLTUs sent", number(cltus.sent)],
      ["Radiated", number(cltus.radiated)],
      ["CLTUs lost", number(cltus.lost)],
      ["Frames accepted", number(frames.accepted)],
      ["Other channel, foreign", `${number(frames.other_channel)}, ${number(frames.foreign)}`],
      ["Erred, invalid, gaps", [frames.erred, frames.invalid, frames.gaps].map((n) => number(n)).join(", ")],
    ]),
    trouble("Last CLTU failure", cltu.last_failure),
    trouble("Last RAF failure", raf.last_failure),
    trouble("Last frame passed over", frames.last_fault),
  ];
}
