// SPDX-License-Identifier: GPL-3.0-or-later

import { facts, html, pill, quiet } from "./dom.js";
import { between, count, duration, instant, number, rate, size } from "./format.js";
import { throughput } from "./throughput.js";

function outlook(link, status) {
  if (!status.planned) return "no plan";
  const now = instant(status.now);
  const contact = link.contacts.find((c) => instant(c.end) > now);
  if (!contact) return "no more contacts";
  if (instant(contact.start) > now) return `next in ${between(status.now, contact.start)}`;
  return contact.end ? `ends in ${between(status.now, contact.end)}` : "never ends";
}

function linkRow(name, link, status) {
  return html("tr",
    html("th", { scope: "row" }, name),
    html("td", pill(link.up ? "good" : "idle", (link.up ? "up" : "down") + (link.manual ? ", cued" : ""))),
    html("td", rate(link.bits_per_second)),
    html("td", duration(link.light_seconds)),
    html("td", outlook(link, status)));
}

export function peerCard(peer, status) {
  const { bundles, counters } = peer;
  return html("article", { class: "card" },
    html("div", { class: "heading" },
      html("h3", peer.node_id),
      quiet(`engine ${peer.engine_id} · `, peer.last_heard ? `heard ${between(peer.last_heard, status.now)} ago` : "never heard")),
    html("table", { class: "links" },
      html("tr", ["Link", "State", "Rate", "Light time", "Contact"].map((title) => html("th", { scope: "col" }, title))),
      linkRow("out", peer.outbound, status),
      linkRow("in", peer.inbound, status)),
    throughput(peer),
    facts([
      ["Queued", count(peer.queued_bundles, "bundle")],
      ["To send", size(peer.queued_bytes + peer.unsent_bytes)],
      ["Sessions", `${number(peer.sending_sessions)} out, ${number(peer.receiving_sessions)} in`],
      ["Acknowledged", count(bundles.acknowledged, "bundle")],
      ["Received", count(bundles.received, "bundle")],
      ["Expired, failed", `${number(bundles.expired)}, ${number(bundles.failed)}`],
      ["Loss", `${(100 * peer.loss).toFixed(1)}%`],
      ["Resent", size(counters.retransmitted_bytes)],
      ["Timeouts", number(counters.timeouts)],
    ]),
    peer.last_cancel && html("p", { class: "trouble" }, `Last cancel: ${peer.last_cancel}`));
}
