// Geometry that the charts share.

import { clock } from "./format.js";

const [MINUTE, HOUR, DAY] = [60, 3600, 86_400];
const STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count, count * MINUTE]),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14, 28, 56, 91, 182, 365].map((count) => count * DAY),
].sort((a, b) => a - b);

// Map a range of values to a range of pixels. A range of one value lands in the middle.
export function scale(low, high, first, last) {
  const share = (value) => (high > low ? (value - low) / (high - low) : 0.5);
  return (value) => Math.round(10 * (first + share(value) * (last - first))) / 10;
}

export const polyline = (corners) => (corners.length ? `M${corners.join("L")}` : "");

// Return at most about `most` round levels.
export function valueTicks(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power * most >= 0.99 * (high - low));
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step || 0);
}

// Return at most about `most` round local times, with their labels.
export function timeTicks(from, to, most) {
  const least = (to - from) / most;
  const step = STEPS.find((seconds) => seconds >= least) ?? Math.ceil(least / DAY) * DAY;
  const offsetAt = (time) => new Date(time * 1000).getTimezoneOffset() * MINUTE;
  const ticks = [];
  for (let local = Math.ceil((from - offsetAt(from)) / step) * step; ; local += step) {
    const time = local + offsetAt(local + offsetAt(from));
    if (time > to) return ticks;
    let style = step < MINUTE ? "second" : "minute";
    if (local % DAY === 0 && step >= HOUR) style = to - from > 300 * DAY ? "date" : "day";
    ticks.push({ time, label: clock(time, style) });
  }
}
