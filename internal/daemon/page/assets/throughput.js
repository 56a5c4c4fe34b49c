// SPDX-License-Identifier: GPL-3.0-or-later

// The document has only counters, so rates come from the differences between polls.

import { html, key, svg } from "./dom.js";
import { instant, rate } from "./format.js";

const windowSeconds = 60;
const [width, height] = [300, 60];
const series = {
  out: (counters) => counters.sent.bytes,
  in: (counters) => counters.received.bytes,
  resent: (counters) => counters.retransmitted_bytes,
};

let previous;
let histories = new Map(); // by engine ID

// sample notes the rates since the last document. A restart begins the counters, and so the history, anew.
export function sample(status) {
  const time = instant(status.now);
  const seconds = previous?.started === status.started ? time - instant(previous.now) : 0;
  histories = new Map(status.peers.map((peer) => {
    const before = seconds > 0 && previous.peers.find((other) => other.engine_id === peer.engine_id);
    if (!before) return [peer.engine_id, []];
    const rates = Object.entries(series).map(([name, bytes]) => [name, Math.max(0, 8 * (bytes(peer.counters) - bytes(before.counters)) / seconds)]);
    const recent = histories.get(peer.engine_id).filter((point) => point.time > time - windowSeconds);
    return [peer.engine_id, [...recent, { time, ...Object.fromEntries(rates) }]];
  }));
  previous = status;
}

function curves(history, peak) {
  const x = (point) => (width * (1 - (history.at(-1).time - point.time) / windowSeconds)).toFixed(1);
  return Object.keys(series).filter((name) => history.some((point) => point[name] > 0)).map((name) => {
    const points = history.map((point) => `${x(point)},${(height * (1 - 0.75 * point[name] / peak)).toFixed(1)}`).join(" ");
    return [
      svg("polygon", { class: name, points: `${x(history[0])},${height} ${points} ${width},${height}` }),
      svg("polyline", { class: name, points }),
    ];
  });
}

export function throughput(peer) {
  const history = histories.get(peer.engine_id);
  const peak = Math.max(0, ...history.flatMap((point) => [point.out, point.in, point.resent]));
  return html("figure",
    html("small", peak > 0 ? `last minute, peak ${rate(peak)}` : "no traffic lately"),
    svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: "none", "aria-hidden": true }, curves(history, peak)),
    html("figcaption", Object.keys(series).map((name) => key(name, `${name} `, html("b", history.length ? rate(history.at(-1)[name]) : "…")))));
}
