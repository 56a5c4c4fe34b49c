// SPDX-License-Identifier: GPL-3.0-or-later

import { ask } from "./api.js";
import { followBundles, losses } from "./bundles.js";
import { html, quiet, show } from "./dom.js";
import { between, utc } from "./format.js";
import { peerCard } from "./peers.js";
import { sessions } from "./sessions.js";
import { sample } from "./throughput.js";
import { timeline } from "./timeline.js";
import { totals } from "./totals.js";

const pollMillis = 1000;
const span = document.getElementById("span");

let latest;

function waiting(reasons) {
  if (reasons.length === 0) return html("p", { class: "card calm" }, "Nothing is waiting.");
  return html("div", { class: "card held" }, html("h2", "Waiting"), html("ul", reasons.map((reason) => html("li", reason))));
}

function warnings(list) {
  return list?.length > 0 && html("div", { class: "card held" }, html("h2", "Warnings"), html("ul", list.map((warning) => html("li", warning))));
}

function draw(status) {
  document.title = `${status.node_id} · dtnd-ltp`;
  show("node", html("h1", status.node_id),
    quiet(`engine ${status.engine_id} · up ${between(status.started, status.now)} `, html("time", `· ${utc(status.now)}`)));
  show("waiting", waiting(status.waiting), warnings(status.warnings), losses(status));
  show("timeline", timeline(status, Number(span.value)));
  show("peers", status.peers.map((peer) => peerCard(peer, status)));
  show("sessions", sessions(status));
  show("totals", totals(status));
  document.querySelector("main").hidden = false;
}

function setFailure(error) {
  document.body.classList.toggle("stale", Boolean(error));
  document.getElementById("alarm").hidden = !error;
  document.getElementById("pulse").className = error ? "pill bad" : "pill good";
  show("pulse", error ? "unreachable" : "live");
  show("alarm", error && [`The node is unreachable: ${error.message}. `, latest && `This is its state at ${utc(latest.now)}. `, "Trying again."]);
}

const poll = () => refresh().finally(() => setTimeout(poll, pollMillis));

async function refresh() {
  try {
    latest = await ask("status?sessions=50");
  } catch (error) {
    return setFailure(error);
  }
  setFailure(null);
  sample(latest);
  draw(latest);
  followBundles(latest);
}

span.addEventListener("change", () => draw(latest));
poll();
