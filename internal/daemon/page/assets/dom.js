// SPDX-License-Identifier: GPL-3.0-or-later

// Elements are built from values, never from markup, so text from peers and files stays text.

export const html = (tag, ...content) => fill(document.createElement(tag), content);

export const svg = (tag, ...content) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), content);

// fill takes attributes as a plain object, and passes over false and missing children.
function fill(element, content) {
  for (const item of content.flat(Infinity)) {
    if (item?.constructor === Object) {
      Object.entries(item).forEach(([name, value]) => element.setAttribute(name, value));
    } else if (item !== false && item != null) {
      element.append(item);
    }
  }
  return element;
}

// show changes only what differs, so that selections and tooltips outlast a refresh.
export function show(id, ...content) {
  patchChildren(document.getElementById(id), html("div", content));
}

function patchChildren(old, fresh) {
  const children = [...fresh.childNodes];
  children.forEach((child, i) => (old.childNodes[i] ? patch(old.childNodes[i], child) : old.append(child)));
  while (old.childNodes.length > children.length) old.lastChild.remove();
}

function patch(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeName !== fresh.nodeName || old.nodeType === Node.TEXT_NODE) return old.replaceWith(fresh);
  old.getAttributeNames().filter((name) => !fresh.hasAttribute(name)).forEach((name) => old.removeAttribute(name));
  [...fresh.attributes].forEach(({ name, value }) => old.setAttribute(name, value));
  patchChildren(old, fresh);
}

export const percent = (share) => `${(100 * Math.min(1, Math.max(0, share))).toFixed(3)}%`;

// band is a full-height stretch of a bar, between two shares of its width.
export const band = (kind, from, to, ...content) =>
  svg("rect", { class: kind, x: percent(from), width: percent(Math.min(1, to) - Math.max(0, from)), height: "100%" }, content);

export const pill = (kind, text) => html("span", { class: `pill ${kind}` }, text);

export const quiet = (...content) => html("p", { class: "quiet" }, content);

export const key = (kind, ...content) => html("span", { class: `key ${kind}` }, content);

// facts lists pairs of a name and a value.
export const facts = (pairs) => html("dl", pairs.map(([name, value]) => html("div", html("dt", name), html("dd", value))));
