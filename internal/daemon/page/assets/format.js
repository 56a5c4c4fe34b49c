// SPDX-License-Identifier: GPL-3.0-or-later

const threeDigits = (n) => Number(n.toPrecision(3));

function scaled(n, unit) {
  const prefixes = ["", "k", "M", "G", "T", "P", "E"];
  let i = 0;
  for (n = Math.round(n); threeDigits(n) >= 1000; n /= 1000) i++;
  return `${threeDigits(n)} ${prefixes[i]}${unit}`;
}

export const size = (bytes) => scaled(bytes, "B");

export const rate = (bitsPerSecond) => (bitsPerSecond === null ? "unlimited" : scaled(bitsPerSecond, "bit/s"));

export const number = (n) => n.toLocaleString("en-US");

export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

export const words = (name) => name.replaceAll("_", " ");

export function duration(seconds) {
  if (seconds <= 0) return "0s";
  if (seconds < 1) return `${threeDigits(1000 * seconds)}ms`;
  if (seconds < 60) return `${threeDigits(seconds)}s`;
  const whole = Math.round(seconds);
  const units = [[86400, "d"], [3600, "h"], [60, "m"], [1, "s"]];
  const i = units.findIndex(([length]) => whole >= length);
  const [[major, majorName], [minor, minorName]] = units.slice(i);
  const rest = Math.floor((whole % major) / minor);
  return Math.floor(whole / major) + majorName + (rest ? rest + minorName : "");
}

// instant reads a time of the document as seconds. A contact with no end has null.
export const instant = (time) => (time === null ? Infinity : Date.parse(time) / 1000);

export const between = (from, to) => duration(Math.round(instant(to) - instant(from)));

export const utc = (time) => `${new Date(time).toISOString().slice(0, 19).replace("T", " ")} UTC`;
