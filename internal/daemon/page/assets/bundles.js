// SPDX-License-Identifier: GPL-3.0-or-later

import { ask } from "./api.js";
import { html, pill, quiet, show } from "./dom.js";
import { between, count, instant, number, size, words } from "./format.js";

const pageSize = 20;
// A search may go through every bundle of the node, so it is waited for, and repeated at most for a twentieth of the time.
const patienceMillis = 60000;
const restFactor = 20;
const recentLossSeconds = 86400;

const routable = ["queued", "retrying", "sending", "parked"];
const troubled = ["retrying", "parked", "unusable", "set_aside"];

const [find, states, rerouteAll] = ["find", "states", "reroute"].map((id) => document.getElementById(id));

let status;
let pages = [""]; // where each page starts, up to the one that is shown
let sought = ""; // what was entered, and not what is being typed
let asked = 0;
let restUntil = 0;

export function losses({ losses: lost, now }) {
  if (!lost?.latest || (lost.total === 0 && instant(now) - instant(lost.latest.ended) > recentLossSeconds)) return false;
  const counts = Object.entries(lost.by_state).filter(([, n]) => n > 0).map(([state, n]) => `${number(n)} ${words(state)}`);
  const sum = lost.total ? `${count(lost.total, "bundle")} since the start: ${counts.join(", ")}.` : `${count(lost.recorded, "bundle")} before the start.`;
  return html("div", { class: "card lost" }, html("h2", "Lost"),
    html("p", `${sum} The latest was ${between(lost.latest.ended, now)} ago. `, button("List them", { action: "lost" })));
}

// The listing is patched in place, so a button carries what it acts on, and has no listener of its own.
const button = (text, { action, value = "", kind = "" }) => html("button", { type: "button", class: kind, "data-action": action, value }, text);

function kind({ state, ended }) {
  if (ended) return state in status.losses.by_state ? "bad" : "good";
  return troubled.includes(state) ? "resent" : "idle";
}

function details(bundle) {
  const peer = bundle.peer && (status.peers.find((p) => p.engine_id === bundle.peer)?.node_id ?? `engine ${bundle.peer}`);
  const time = bundle.ended ? `${between(bundle.ended, status.now)} ago` : bundle.expires && `expires in ${between(status.now, bundle.expires)}`;
  return [peer && `peer ${peer}`, bundle.session && `session ${bundle.session}`, time, bundle.reason].filter(Boolean).join(" · ");
}

const row = (bundle) => html("li",
  html("code", bundle.id || "no ID could be read"),
  html("span", bundle.destination && `to ${bundle.destination}`),
  html("span", size(bundle.size)),
  pill(kind(bundle), words(bundle.state)),
  html("span", { class: "quiet" }, details(bundle)),
  html("span", { class: "controls" },
    !bundle.ended && button("Delete", { action: "delete", value: bundle.id, kind: "danger" }),
    status.agent && routable.includes(bundle.state) ? button("Reroute", { action: "reroute", value: bundle.id }) : false));

function listing({ bundles, next }) {
  return [
    bundles.length ? html("ul", { class: "bundles" }, bundles.map(row)) : quiet("None."),
    (pages.length > 1 || Boolean(next)) && html("p", { class: "controls" },
      pages.length > 1 && button("Previous", { action: "previous" }), next ? button("Next", { action: "next", value: next }) : false),
  ];
}

async function search() {
  const text = sought;
  if (/-\d+-\d+$/.test(text)) return { bundles: (await ask(`bundles/show?${new URLSearchParams({ id: text })}`, null, patienceMillis)).records.slice(0, 10 * pageSize) };
  return ask(`bundles?${new URLSearchParams({ state: states.value, destination: text, after: pages.at(-1), limit: pageSize })}`, null, patienceMillis);
}

async function load() {
  const [turn, start] = [++asked, performance.now()];
  restUntil = Infinity;
  const content = await search().then(listing, (error) => html("p", { class: "trouble" }, error.message));
  if (turn !== asked) return;
  restUntil = performance.now() + restFactor * (performance.now() - start);
  show("listing", content);
}

// followBundles is called with each status. Rows do not move under the pointer, lest a click hit another bundle.
export function followBundles(latest) {
  status = latest;
  rerouteAll.hidden = !status.agent;
  if (performance.now() >= restUntil && !document.querySelector("#listing button:hover")) load();
}

function turnTo(list) {
  [pages, sought] = [list, find.value.trim()];
  show("outcome");
  load();
}

async function order(route, ids, verb) {
  try {
    const { count: done, missed } = await ask(`bundles/${route}`, { ids }, patienceMillis);
    show("outcome", done > 0 || missed.length === 0 ? `${verb} ${ids?.[0] ?? count(done, "bundle")}. ` : false,
      missed.map(({ id, error }) => html("span", { class: "trouble" }, `${id}: ${error}`)));
  } catch (error) {
    show("outcome", html("span", { class: "trouble" }, `The node has not confirmed that: ${error.message}`));
  }
  load();
}

const actions = {
  delete: (id) => confirm(`Delete ${id} for good?`) && order("delete", [id], "Deleted"),
  reroute: (id) => order("reroute", [id], "Rerouting"),
  next: (after) => turnTo([...pages, after]),
  previous: () => turnTo(pages.length > 1 ? pages.slice(0, -1) : pages),
  lost() {
    [find.value, states.value] = ["", "lost"];
    turnTo([""]);
    states.scrollIntoView({ block: "center" });
  },
};

document.addEventListener("click", ({ target }) => actions[target.dataset?.action]?.(target.value));
rerouteAll.addEventListener("click", () => order("reroute", undefined, "Rerouting"));
[find, states].forEach((control) => control.addEventListener("change", () => turnTo([""])));
find.addEventListener("input", () => find.value === "" && turnTo([""]));
