// SPDX-License-Identifier: GPL-3.0-or-later

import { band, html, percent, quiet, svg } from "./dom.js";
import { duration, instant, rate, utc } from "./format.js";

// The line for now stands at one of five steps, with one step of the past to its left.
const steps = 5;
const stepSeconds = [15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800];
// The document lists at most so many contacts that have not ended.
const listedContacts = 32;

const upcoming = (link, now) => link.contacts.filter((contact) => instant(contact.end) > now);

// fit returns a step that shows the next two contacts of every link.
function fit(peers, now) {
  const edges = peers.flatMap((peer) => [peer.outbound, peer.inbound])
    .flatMap((link) => upcoming(link, now).slice(0, 2))
    .map((contact) => instant(contact.end ?? contact.start) - now);
  const needed = Math.max(0, ...edges) / (steps - 1);
  return stepSeconds.find((step) => step >= needed) ?? Math.ceil(needed / 86400) * 86400;
}

function track(link, direction, now, share) {
  const coming = upcoming(link, now);
  const contact = (c) => band(direction, share(instant(c.start)), share(instant(c.end)),
    svg("title", `${utc(c.start)} to ${c.end ? utc(c.end) : "no end"}, ${rate(c.bits_per_second)}`));
  return svg("svg", { class: "track", role: "img", "aria-label": `${coming.length} contacts to come` },
    link.contacts.map(contact),
    coming.length >= listedContacts && band("unlisted", share(instant(coming.at(-1).end)), 1, svg("title", "Later contacts are not listed")),
    band("past", 0, share(now)));
}

function axis(step) {
  const label = (i) => (i === 1 ? "now" : (i < 1 ? "−" : "+") + duration(Math.abs(i - 1) * step));
  const anchor = (i) => (i === 0 ? "start" : i === steps ? "end" : "middle");
  return svg("svg", { class: "axis" }, Array.from({ length: steps + 1 }, (_, i) =>
    svg("text", { x: percent(i / steps), y: 14, "text-anchor": anchor(i), class: i === 1 ? "now" : "" }, label(i))));
}

// timeline draws each peer's contacts over a span of seconds, or with 0 over one that fits them.
export function timeline(status, span) {
  if (!status.planned) return quiet("There is no contact plan, so a link is up unless it is cued down.");
  const now = instant(status.now);
  const step = span / steps || fit(status.peers, now);
  const share = (time) => ((time - now) / step + 1) / steps;
  return html("div", { class: "timeline" },
    status.peers.map((peer) => [
      html("strong", peer.node_id),
      html("div", { class: "directions" }, html("span", "out"), html("span", "in")),
      html("div", { class: "tracks" }, track(peer.outbound, "out", now, share), track(peer.inbound, "in", now, share)),
    ]),
    axis(step));
}
