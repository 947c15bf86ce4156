// Numbers, times and names as people read them. Times are epoch seconds on the agent's clock.

import { html } from "./dom.js";

const DAY = 86_400;
const SYMBOLS = new Map(
  Object.entries({ co2: "CO₂", pm1: "PM1", pm25: "PM2.5", pm10: "PM10", voc: "VOC" }),
);
const formats = {
  minute: { hour: "2-digit", minute: "2-digit" },
  second: { hour: "2-digit", minute: "2-digit", second: "2-digit" },
  day: { day: "numeric", month: "short" },
  date: { day: "numeric", month: "short", year: "numeric" },
};
const clocks = Object.fromEntries(
  Object.entries(formats).map(([name, parts]) => [name, new Intl.DateTimeFormat(undefined, parts)]),
);
// The agent writes its reasons with English numbers, and one page should not mix two styles.
const plain = [0, 1, 2, 3, 4].map(
  (most) => new Intl.NumberFormat("en", { maximumFractionDigits: most }),
);
const small = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

export const minus = (text) => text.replace(/^-/, "−");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const score = (trust) => (trust === null ? "–" : minus(trust.toFixed(2)));

export function number(value, decimals = 2) {
  const size = Math.abs(value);
  if (size >= 1e12 || (size > 0 && size < 1e-4)) return minus(value.toExponential(2));
  return minus((size < 1 ? small : plain[decimals]).format(value));
}

export function percent(part, whole) {
  const share = whole ? (100 * part) / whole : 0;
  if (share > 0 && share < 1) return "<1%";
  return share > 99 && share < 100 ? ">99%" : `${Math.round(share)}%`;
}

export function quantityName(quantity) {
  return SYMBOLS.get(quantity) ?? capital(printable(quantity).replaceAll("_", " "));
}

export const fieldName = (name) => SYMBOLS.get(name) ?? capital(name);

export function measurement(value, { kind, unit }) {
  if (value === null) return "no value";
  if (kind === "boolean" || typeof value === "boolean") return value ? "on" : "off";
  return `${number(value)} ${printable(unit)}`.trim();
}

// A wide range needs no fine digits.
export function range({ expected, margin }, { unit }) {
  const decimals = margin >= 3 ? 0 : margin >= 0.2 ? 1 : 2;
  const [low, high] = [-1, 1].map(
    (side) => Number((expected + side * margin).toFixed(decimals)) || 0,
  );
  return `${number(low)} to ${number(high)} ${printable(unit)}`.trim();
}

export function duration(seconds) {
  if (seconds > 0 && seconds < 1) return `${number(seconds)} s`;
  if (seconds < 90) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 3570) return `${Math.round(seconds / 60)} min`;
  const [amount, unit] = seconds < 2 * DAY ? [seconds / 3600, "h"] : [seconds / DAY, "days"];
  return `${number(Number(amount.toFixed(amount < 10 ? 1 : 0)))} ${unit}`;
}

export const clock = (time, style) => clocks[style].format(time * 1000);

// A time of day, with its date unless that is today. A recording has no today.
export function moment(time, { time: now, mode, slot }) {
  const hour = clock(time, slot < 60 ? "second" : "minute");
  if (mode !== "replay" && clock(time, "date") === clock(now, "date")) return hour;
  return `${clock(time, Math.abs(now - time) > 300 * DAY ? "date" : "day")}, ${hour}`;
}

export const period = (from, to) => clocks.date.formatRange(from * 1000, to * 1000);

export function ago(time, { overview, lost }) {
  if (time === null) return "never";
  if (overview.mode === "replay" || lost !== null) return moment(time, overview);
  const age = overview.time - time;
  return age < 2 ? "just now" : `${duration(age)} ago`;
}

export const named = (name) => html("bdi", {}, printable(name));

// Takes a device or an incident, and gives the user's name for it where that is known.
export const nameOf = ({ name, device }) => named(name ?? device);

// Show what is invisible or would reorder its neighbours, so that no name can pose as another.
export function printable(text) {
  const escaped = (character) => `\\u{${character.codePointAt(0).toString(16)}}`;
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, escaped);
}
