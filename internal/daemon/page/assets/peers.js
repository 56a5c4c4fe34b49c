// SPDX-License-Identifier: GPL-3.0-or-later

import { facts, html, pill, quiet } from "./dom.js";
import { between, count, duration, instant, number, rate, size } from "./format.js";
import { station } from "./station.js";
import { tcp } from "./tcp.js";
import { throughput } from "./throughput.js";

function outlook(contact, status) {
  if (!status.planned) return "no plan";
  if (!contact) return "none left";
  if (instant(contact.start) > instant(status.now)) return `next in ${between(status.now, contact.start)}`;
  return contact.end ? `ends in ${between(status.now, contact.end)}` : "never ends";
}

function state(link, peer) {
  const [tone, word] = !link.up ? ["idle", "down"] : peer.silent_since ? ["bad", "silent"] : ["good", "up"];
  return pill(tone, word + (link.cued ? ", cued" : ""));
}

function linkRow(name, link, peer, status) {
  if (name === "in" && peer.one_way && !peer.last_heard) {
    return html("tr", html("th", { scope: "row" }, name), html("td", pill("idle", "none")), html("td", { colspan: 3 }, "the link is one-way"));
  }
  const contact = link.contacts.find((c) => instant(c.end) > instant(status.now));
  const awaitsPlan = status.planned && !link.up && !link.cued; // so the rate that matters is the contact's
  return html("tr",
    html("th", { scope: "row" }, name),
    html("td", state(link, peer)),
    html("td", awaitsPlan && !contact ? "–" : rate((awaitsPlan ? contact : link).bits_per_second)),
    html("td", duration(link.light_seconds)),
    html("td", outlook(contact, status)));
}

function heard(peer, status) {
  if (!peer.last_heard) return "never heard";
  return instant(status.now) - instant(peer.last_heard) < 1 ? "heard just now" : `heard ${between(peer.last_heard, status.now)} ago`;
}

function coding({ coding: state, counters: { coding: c } }) {
  const sending = state === "on" || state === "paused" || c.groups > 0;
  return [
    sending && facts([["Coding", state], ["Groups sent", number(c.groups)], ["Parity sent", size(c.parity_bytes)]]),
    c.parity_received > 0 && facts([
      ["Parity received", count(c.parity_received, "segment")],
      ["Rebuilt", count(c.rebuilt_segments, "segment")],
      ["Failed groups", number(c.failed_groups)],
    ]),
  ];
}

export function peerCard(peer, status) {
  const { bundles, counters } = peer;
  return html("article", { class: "card" },
    html("div", { class: "heading" },
      html("h3", peer.node_id),
      quiet(`engine ${peer.engine_id} · `, heard(peer, status))),
    html("table", { class: "links" },
      html("tr", ["Link", "State", "Rate", "Light\u00a0time", "Contact"].map((title) => html("th", { scope: "col" }, title))),
      linkRow("out", peer.outbound, peer, status),
      linkRow("in", peer.inbound, peer, status)),
    throughput(peer),
    facts([
      ["Queued", count(peer.queued_bundles, "bundle")],
      ["To send", size(peer.queued_bytes + peer.unsent_bytes)],
      [peer.tcp ? "Transfers" : "Sessions", `${number(peer.sending_sessions)} out, ${number(peer.receiving_sessions)} in`],
      peer.one_way ? ["Sent", count(bundles.sent, "bundle")] : ["Acknowledged", count(bundles.acknowledged, "bundle")],
      ["Received", count(bundles.received, "bundle")],
      ["Expired, failed", `${number(bundles.expired)}, ${number(bundles.failed)}`],
      ...(peer.tcp ? [] : [
        ["Loss", peer.one_way ? "not known" : `${(100 * peer.loss).toFixed(1)}%`],
        ["Resent", size(counters.retransmitted_bytes)],
        ["Timeouts", number(counters.timeouts)],
      ]),
    ]),
    coding(peer),
    peer.silent_since && html("p", { class: "trouble" }, `No answer for ${between(peer.silent_since, status.now)}; only probes are sent.`),
    peer.sle && station(peer.sle),
    peer.tcp && tcp(peer.tcp),
    peer.last_cancel && html("p", { class: "trouble" }, `Last cancel: ${peer.last_cancel}`));
}
