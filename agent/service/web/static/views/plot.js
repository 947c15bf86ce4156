// One field over time: what it read, what was expected, and what stood in.

import { html, svg } from "./dom.js";
import { measurement, moment, nameOf, number, range } from "./format.js";
import { swatch } from "./marks.js";
import { polyline, scale, timeTicks, valueTicks } from "./scales.js";

const [RIGHT, TOP, AXIS] = [10, 28, 24];
const [LABEL_WIDTH, LETTER_WIDTH] = [84, 6.6];
// A plot spans at least this share of its level, so that the last digit does not look like a leap.
const LEAST_RANGE = 0.01;
// A reading further out than so many times the usual range would flatten all the others.
const FURTHEST = 3;

const ONSETS = { faulty: "Fault noticed", unusual: "Turned unusual", silent: "Last heard" };

const isWithheld = ({ source }) => source !== "sensor";
const isSetAside = (point) => isWithheld(point) && point.raw !== null;
const isUsed = (point) => !isWithheld(point) && point.raw !== null;
const isEstimate = ({ source, value }) => source === "estimate" && value !== null;
const hasBand = ({ expected, margin }) => expected !== null && margin !== null;

export function frameOf({ points, peers, measure }, width) {
  const [from, to] = [points[0].time, points.at(-1).time];
  const [low, high] = levelsOf(points, peers, measure);
  const ticks = measure.kind === "boolean" ? [0, 1] : valueTicks(low, high, 8);
  const labels = ticks.map((tick) =>
    measure.kind === "boolean" ? measurement(tick, measure) : number(tick, 4),
  );
  const left = 10 + LETTER_WIDTH * Math.max(3, ...labels.map(({ length }) => length));
  const [right, bottom] = [width - RIGHT, TOP + (width < 500 ? 190 : 270)];
  const up = scale(low, high, bottom, TOP);
  const y = (level) => up(Math.max(low, Math.min(level, high)));
  const x = scale(from, to, left, right);
  return { width, from, to, low, high, ticks, labels, left, right, bottom, x, y };
}

function levelsOf(points, peers, { kind }) {
  if (kind === "boolean") return [-0.2, 1.2];
  const extent = (levels) => [Math.min(...levels), Math.max(...levels)];
  const known = (level) => level !== null;
  const raws = points.map(({ raw }) => raw).filter(known);
  const usual = [
    ...[points, ...peers.map((peer) => peer.points)].flat().map(({ value }) => value),
    ...points
      .filter(hasBand)
      .flatMap(({ expected, margin }) => [expected - margin, expected + margin]),
  ].filter(known);
  let [low, high] = extent([usual, raws, [0]].find(({ length }) => length));
  const reach = FURTHEST * Math.max(high - low, 0.1 * Math.abs(high));
  [low, high] = extent([
    low,
    high,
    ...raws.filter((raw) => raw > low - reach && raw < high + reach),
  ]);
  const room =
    Math.max(0.06 * (high - low), (LEAST_RANGE * Math.abs(high) - (high - low)) / 2) || 1;
  return [low - room, high + room];
}

export function plot(sensor, frame, cursor) {
  const { points, peers, measure, incident } = sensor;
  const { x, y, width, bottom } = frame;
  const trace = (kind, among, test, level) => {
    const outline = (run) => {
      const corners = run.map((point) => [x(point.time), y(point[level])]);
      if (measure.kind !== "boolean")
        return polyline(run.length > 1 ? corners : [...corners, ...corners]);
      return `M${corners[0]}${corners.map(([left, top]) => `H${left}V${top}`).join("")}`;
    };
    return svg("path", { class: kind, d: runsOf(among, test).map(outline).join("") });
  };
  const inView = ({ time, value }) => value !== null && time >= frame.from && time <= frame.to;
  const onScale = (point) => isSetAside(point) && point.raw >= frame.low && point.raw <= frame.high;
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${bottom + AXIS}`, "aria-hidden": true },
    shading(points, frame),
    axes(frame, measure),
    band(points, frame),
    svg(
      "g",
      {},
      peers.map((peer, index) => trace(`peer peer-${index}`, peer.points, inView, "value")),
    ),
    trace("used", points, isUsed, "raw"),
    leaps(points, frame),
    trace("set-aside", points, onScale, "raw"),
    trace("estimate", points, isEstimate, "value"),
    loneMarks(points, onScale, frame),
    offScale(points, frame, measure),
    incident && onset(incident, frame),
    cursor && cursorMark(cursor, frame),
  );
}

// Return the unbroken runs of points that pass a test.
function runsOf(points, test) {
  const runs = [];
  points.forEach((point, index) => {
    if (!test(point)) return;
    if (index && !point.afterGap && test(points[index - 1])) runs.at(-1).push(point);
    else runs.push([point]);
  });
  return runs;
}

// What a point says holds until the next one.
function shading(points, { x, bottom }) {
  const after = new Map(points.map((point, index) => [point, points[index + 1]]));
  const layer = (source, kind) => {
    const boxes = runsOf(points, (point) => point.source === source).map((run) => {
      const next = after.get(run.at(-1));
      const [left, right] = [run[0], next && !next.afterGap ? next : run.at(-1)].map((p) =>
        x(p.time),
      );
      return `M${left},${TOP}h${Math.max(2, right - left)}V${bottom}H${left}z`;
    });
    return svg("path", { class: kind, d: boxes.join("") });
  };
  return [layer("estimate", "stood-in"), layer("none", "no-value")];
}

function axes({ x, y, from, to, ticks, labels, left, right, bottom, width }, { unit }) {
  const levels = ticks.map((level, index) => [
    svg("path", { class: "grid", d: `M${left},${y(level)}H${right}` }),
    svg("text", { x: left - 6, y: y(level) + 4, "text-anchor": "end" }, labels[index]),
  ]);
  const times = timeTicks(from, to, Math.max(3, (right - left) / LABEL_WIDTH))
    .filter(({ time }) => x(time) < width - LABEL_WIDTH / 3)
    .map(({ time, label }) => [
      svg("path", { class: "tick", d: `M${x(time)},${bottom}v4` }),
      svg("text", { x: x(time), y: bottom + 17, "text-anchor": "middle" }, label),
    ]);
  const floor = svg("path", { class: "tick", d: `M${left},${bottom}H${right}` });
  return svg("g", {}, levels, floor, times, svg("text", { x: 2, y: TOP - 12 }, unit));
}

function band(points, { x, y }) {
  const edge = (run, side) => run.map((p) => [x(p.time), y(p.expected + side * p.margin)]);
  const outline = (run) => `${polyline([...edge(run, 1), ...edge(run, -1).reverse()])}z`;
  return svg("path", { class: "band", d: runsOf(points, hasBand).map(outline).join("") });
}

// Join the readings that were used to those that were not, so that a jump looks like one.
function leaps(points, { x, y }) {
  const joins = points.slice(1).map((point, index) => {
    const pair = [points[index], point];
    const joined = !point.afterGap && pair.some(isUsed) && pair.some(isSetAside);
    return joined ? polyline(pair.map(({ time, raw }) => [x(time), y(raw)])) : "";
  });
  return svg("path", { class: "leap", d: joins.join("") });
}

function loneMarks(points, onScale, { x, y }) {
  const dots = (kind, test, level) =>
    runsOf(points, test)
      .filter((run) => x(run.at(-1).time) - x(run[0].time) < 2)
      .map(([point]) =>
        svg("circle", { class: kind, cx: x(point.time), cy: y(point[level]), r: 3 }),
      );
  return svg("g", {}, dots("dot", isUsed, "raw"), dots("dot-set-aside", onScale, "raw"));
}

// Readings beyond the scale are arrows at its edge, and the furthest is named.
function offScale(points, { x, low, high, left, right, bottom }, measure) {
  const side = (sign, edge, limit) => {
    const beyond = points.filter((point) => isSetAside(point) && sign * (point.raw - limit) > 0);
    if (!beyond.length) return null;
    const places = new Set(beyond.map(({ time }) => 8 * Math.round(x(time) / 8)));
    const arrows = [...places].map((at) => `M${at},${edge}l3.5,${7 * sign}h-7z`);
    const furthest = beyond.reduce((a, b) => (sign * b.raw > sign * a.raw ? b : a));
    const anchor = x(furthest.time) > (left + right) / 2 ? "end" : "start";
    const place = { x: x(furthest.time), y: edge + 4 + 17 * sign, "text-anchor": anchor };
    return [
      svg("path", { class: "dot-set-aside", d: arrows.join("") }),
      svg("text", { ...place, class: "alarming" }, `read ${measurement(furthest.raw, measure)}`),
    ];
  };
  return svg("g", {}, side(1, TOP, high), side(-1, bottom, low));
}

function onset({ since, kind }, { x, from, to, left, right, bottom }) {
  if (since < from || since > to || kind === "battery") return null;
  const flipped = x(since) > left + 0.75 * (right - left);
  const place = {
    x: x(since) + (flipped ? -6 : 6),
    y: TOP - 10,
    "text-anchor": flipped ? "end" : "start",
  };
  return svg(
    "g",
    { "data-key": "onset" },
    svg("path", { class: "onset", d: `M${x(since)},${TOP - 22}V${bottom}` }),
    svg("text", { ...place, class: "strong" }, ONSETS[kind]),
  );
}

function cursorMark(point, { x, y, bottom }) {
  const dot = (kind, level) =>
    svg("circle", { class: kind, cx: x(point.time), cy: y(level), r: 4 });
  return svg(
    "g",
    { "data-key": "cursor" },
    svg("path", { class: "tick", d: `M${x(point.time)},${TOP}V${bottom}` }),
    point.raw !== null && dot(isUsed(point) ? "dot" : "dot-set-aside", point.raw),
    isEstimate(point) && dot("dot-estimate", point.value),
  );
}

export function legend({ points, peers }) {
  const stroke = (kind) =>
    svg(
      "svg",
      { class: "swatch long", "aria-hidden": true },
      svg("path", { class: kind, d: "M1,6h18" }),
    );
  const entries = [
    points.some(isUsed) && [stroke("used"), "Reading"],
    points.some(isSetAside) && [stroke("set-aside"), "Reading that was not used"],
    points.some(isEstimate) && [stroke("estimate"), "Estimate that stood in"],
    points.some(hasBand) && [swatch("band"), "Expected range"],
    points.some(({ source }) => source === "none") && [swatch("no-value"), "No value"],
    ...peers.map((peer, index) => [stroke(`peer peer-${index}`), nameOf(peer)]),
  ];
  return html(
    "ul",
    {},
    entries.map((entry) => entry && html("li", {}, entry)),
  );
}

export function describePoint(point, measure, overview) {
  const amount = (level) => measurement(level, measure);
  const parts = [
    point.raw === null ? "no reading" : `read ${amount(point.raw)}`,
    hasBand(point) && `expected ${range(point, measure)}`,
    { estimate: `${amount(point.value)} stood in`, none: "nothing stood in", flagged: "not used" }[
      point.source
    ],
  ];
  return `${moment(point.time, overview)}: ${parts.filter((part) => part).join("; ")}`;
}
