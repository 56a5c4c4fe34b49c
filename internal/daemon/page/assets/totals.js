// SPDX-License-Identifier: GPL-3.0-or-later

import { facts, html, quiet } from "./dom.js";
import { count, number, size, words } from "./format.js";

const card = (title, ...content) => html("article", { class: "card" }, html("h2", title), content);

const trouble = (text) => text && html("p", { class: "trouble" }, text);

function store({ store, unusable, version }) {
  return card("Store",
    facts([["To send", size(store.send_bytes)], ["Received", size(store.receive_bytes)], ["For the agent", count(store.inbox_blocks, "block")]]),
    unusable?.kept > 0 && facts([["Unusable", `${count(unusable.kept, "piece")}, ${size(unusable.kept_bytes)}`]]),
    trouble(store.error),
    quiet(`${store.durable ? "Durable" : "In memory only"} · dtnd-ltp ${version}`));
}

function agent({ agent }) {
  const names = ["created", "forwarded", "delivered", "taken", "echoed", "parked", "fragments"];
  return agent && card("Bundle agent", facts(names.map((name) => [name, number(agent[name])])));
}

function dtnd({ dtn7 }) {
  const names = ["taken", "recovered", "handed", "in_doubt", "kept"];
  return dtn7 && card("Bundle agent: dtnd",
    facts(names.map((name) => [words(name), number(dtn7[name])])),
    trouble(dtn7.error && `Cannot be reached: ${dtn7.error}`),
    trouble(dtn7.store_error && `Its store cannot be read: ${dtn7.store_error}`),
    quiet(`At ${dtn7.quicl} · neighbours: ${dtn7.neighbours.join(", ") || "none"}`));
}

function drops(status) {
  const deleted = Object.entries(status.agent?.deleted ?? {}).map(([reason, n]) => [`bundle: ${reason}`, n]);
  const withheld = ["suppressed", "refused", "duplicates", "expired", "rejected", "deleted"].map((reason) => [`bundle: ${reason}`, status.dtn7?.[reason]]);
  const seen = [...Object.entries(status.drops), ...deleted, ...withheld].filter(([, n]) => n > 0);
  return card("Dropped", seen.length ? facts(seen.map(([reason, n]) => [words(reason), number(n)])) : quiet("Nothing."));
}

export const totals = (status) => [store(status), agent(status), dtnd(status), drops(status)];
