// SPDX-License-Identifier: GPL-3.0-or-later

const patienceMillis = 5000;

// exactIDs keeps engine IDs as text, since a number holds only 53 of their 64 bits.
const exactIDs = (key, value, context) =>
  typeof value === "number" && (key === "engine_id" || key === "peer") ? (context?.source ?? String(value)) : value;

// ask calls the HTTP API, with POST if there is a body. The page has no way to the node but that, so the same guard applies.
export async function ask(route, body, patience = patienceMillis) {
  // Not the document's base, which may hold credentials that fetch refuses.
  const url = new URL(`api/v1/${route}`, location.origin + location.pathname);
  // Under the page's own policy of no referrer, some browsers give a POST the origin "null", which the guard refuses.
  const post = body && { method: "POST", body: JSON.stringify(body), referrerPolicy: "same-origin" };
  const response = await fetch(url, { signal: AbortSignal.timeout(patience), ...post }).catch(() => {
    throw new Error("it does not answer");
  });
  if (response.ok) return JSON.parse(await response.text(), exactIDs);
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.error ?? `HTTP status ${response.status}`);
}
