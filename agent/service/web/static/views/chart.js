// Trust over time, with the threshold, the alerts, and the share of each verdict below it.

import { watchCursor } from "./cursor.js";
import { byId, html, svg, update } from "./dom.js";
import { moment, number, percent, score } from "./format.js";
import { STATES, VERDICTS, icon, nothing, swatch } from "./marks.js";
import { spansOf } from "./model.js";
import { polyline, scale, timeTicks } from "./scales.js";

const [LEFT, RIGHT, TOP] = [34, 8, 26];
const [STRIP_GAP, STRIP, AXIS] = [14, 30, 22];
const MARK = 16;
const LABEL_WIDTH = 100;

export function drawChart(model) {
  const { overview, history, group } = model;
  update(
    byId("spans"),
    spansOf(overview).map((span) => spanButton(span, model.shown.span)),
  );
  const chart = byId("chart");
  const { points } = history;
  const index = cursorIndex(model);
  const point = points[index];
  const caption = point ? describe(point, overview) : "No slot has closed in this span.";
  chart.ariaValueMax = Math.max(0, points.length - 1);
  chart.ariaValueNow = Math.max(0, index);
  chart.ariaValueText = caption;
  if (!point || !chart.clientWidth) {
    update(chart, nothing(caption));
    update(byId("readout"));
    return;
  }
  const frame = frameOf(model);
  const pointing = model.chosen.cursor !== null;
  update(
    chart,
    svg(
      "svg",
      { viewBox: `0 0 ${frame.width} ${frame.height}`, "aria-hidden": true },
      shading(points, frame),
      axes(frame),
      thresholdLine(group.threshold, frame),
      shares(points, frame),
      alertMarks(history.alerts, frame),
      trustLine(points, group.threshold, frame),
      pointing && cursor(point, frame),
    ),
  );
  update(byId("readout"), pointing ? html("p", {}, caption) : legend(points));
}

export function watchChart(model) {
  watchCursor("chart", {
    points: () => model.history.points,
    index: () => cursorIndex(model),
    timeAt(offset) {
      const { from, to, right } = frameOf(model);
      return scale(LEFT, right, from, to)(offset);
    },
    point(time) {
      model.chosen.cursor = time;
      drawChart(model);
    },
  });
}

function spanButton({ seconds, label }, chosen) {
  const state = { "data-seconds": seconds, "aria-pressed": seconds === chosen };
  return html("button", { "data-action": "span", ...state }, label);
}

function cursorIndex({ history: { points }, chosen }) {
  const index = chosen.cursor === null ? -1 : points.findIndex(({ time }) => time >= chosen.cursor);
  return index < 0 ? points.length - 1 : index;
}

function describe(point, overview) {
  const total = point.ok + point.undecided + point.compromised;
  const merged = point.time - point.start > 1.5 * overview.slot;
  const state = STATES[point.state].word.toLowerCase();
  const trust = merged
    ? `${state}${state === "usable" ? "" : " at worst"}, mean trust ${score(point.trust)}, lowest ${score(point.lowest)}`
    : `${state}, trust ${score(point.trust)}`;
  const verdicts = Object.keys(VERDICTS).map((name) => `${percent(point[name], total)} ${name}`);
  return `${moment(point.time, overview)}: ${trust}; ${verdicts.join(", ")}`;
}

function frameOf({ overview, history: { points }, shown: { span } }) {
  const width = byId("chart").clientWidth;
  const to = Math.max(overview.time, points.at(-1).time);
  const from = Math.max(points[0].start, span === null ? -Infinity : to - span);
  const bottom = TOP + (width < 500 ? 150 : 200);
  const right = width - RIGHT;
  const across = scale(from, to, LEFT, right);
  return {
    width,
    height: bottom + STRIP_GAP + STRIP + AXIS,
    from,
    to,
    right,
    bottom,
    floor: bottom + STRIP_GAP + STRIP,
    slot: overview.slot,
    x: (time) => across(Math.max(time, from)),
    y: scale(-1, 1, bottom, TOP),
  };
}

// Split the points into runs that agree in `kindOf` and have no gap, as when the agent was down.
function runsOf(points, { slot }, kindOf = () => true) {
  const runs = [];
  points.forEach((point, index) => {
    const before = points[index - 1];
    const joined = before && point.start - before.time < 1.5 * slot;
    if (joined && kindOf(before) === kindOf(point)) runs.at(-1).push(point);
    else runs.push([point]);
  });
  return runs;
}

function shading(points, frame) {
  const { x, bottom } = frame;
  const runs = runsOf(points, frame, ({ state }) => state);
  const layer = (state) => {
    const boxes = runs
      .filter((run) => run[0].state === state)
      .map((run) => {
        const left = x(run[0].start);
        return `M${left},${TOP}h${Math.max(1, x(run.at(-1).time) - left)}V${bottom}H${left}z`;
      });
    return svg("path", { class: state, d: boxes.join("") });
  };
  return [layer("unknown"), layer("unusable")];
}

function axes({ x, y, from, to, right, floor, width }) {
  const levels = [-1, -0.5, 0, 0.5, 1].map((level) => [
    svg("path", { class: "grid", d: `M${LEFT},${y(level)}H${right}` }),
    svg("text", { x: LEFT - 6, y: y(level) + 4, "text-anchor": "end" }, number(level)),
  ]);
  const ticks = timeTicks(from, to, Math.max(2, (right - LEFT) / LABEL_WIDTH))
    .filter(({ time }) => x(time) < width - LABEL_WIDTH / 3)
    .map(({ time, label }) => [
      svg("path", { class: "tick", d: `M${x(time)},${floor}v4` }),
      svg("text", { x: x(time), y: floor + 17, "text-anchor": "middle" }, label),
    ]);
  return svg("g", {}, levels, ticks);
}

function thresholdLine(threshold, { y, right }) {
  return svg("path", { class: "threshold", d: `M${LEFT},${y(threshold)}H${right}` });
}

function trustLine(points, threshold, frame) {
  const { x, y } = frame;
  // Without evidence the agent reports the threshold, which is not a score.
  const scored = ({ state, trust, lowest }) =>
    state !== "unknown" || trust !== threshold || lowest !== threshold;
  const runs = runsOf(points, frame, scored).filter((run) => scored(run[0]));
  const corners = (run, level) => {
    const ends = run.map((point) => [x(point.time), y(point[level])]);
    return run.length > 1 ? ends : [[x(run[0].start), ends[0][1]], ...ends];
  };
  const line = (run) => polyline(corners(run, "trust"));
  const dips = (run) => polyline([...corners(run, "trust"), ...corners(run, "lowest").reverse()]);
  return [
    svg("path", { class: "dips", d: runs.map(dips).join("") }),
    svg("path", { class: "line", d: runs.map(line).join("") }),
  ];
}

// Each layer is painted from the floor over the one before, so no seams show between them.
function shares(points, frame) {
  const { x, floor } = frame;
  const layers = {
    ok: (point) => point.compromised + point.undecided + point.ok,
    undecided: (point) => point.compromised + point.undecided,
    compromised: (point) => point.compromised,
  };
  const runs = runsOf(points, frame);
  return Object.entries(layers).map(([verdict, height]) => {
    const top = (point) => (floor - (STRIP * height(point)) / (layers.ok(point) || 1)).toFixed(1);
    const steps = (run) => run.map((point) => `V${top(point)}H${x(point.time)}`).join("");
    const outline = (run) => `M${x(run[0].start)},${floor}${steps(run)}V${floor}z`;
    return svg("path", { class: verdict, d: runs.map(outline).join("") });
  });
}

// Where marks would overlap, the graver one stays.
function alertMarks(alerts, { x, bottom }) {
  const gravity = ({ state }) => Number(state === "unusable");
  const shown = [];
  for (const alert of [...alerts].sort((a, b) => gravity(b) - gravity(a))) {
    if (shown.every(({ time }) => Math.abs(x(time) - x(alert.time)) >= MARK)) shown.push(alert);
  }
  const marks = shown.map(({ time, state }) => {
    const { tone } = STATES[state];
    return [
      svg("path", { class: `pin ${tone}`, d: `M${x(time)},${MARK + 2}V${bottom}` }),
      icon(tone, { x: x(time) - MARK / 2, y: 2, width: MARK, height: MARK }),
    ];
  });
  return svg("g", { class: "marks" }, marks);
}

function cursor(point, { x, y, floor }) {
  return svg(
    "g",
    { "data-key": "cursor" },
    svg("path", { class: "tick", d: `M${x(point.time)},${TOP}V${floor}` }),
    svg("circle", { class: "dot", cx: x(point.time), cy: y(point.trust), r: 4 }),
  );
}

function legend(points) {
  const stroke = (kind) =>
    svg(
      "svg",
      { class: "swatch", "aria-hidden": true },
      svg("path", { class: kind, d: "M0,6h12" }),
    );
  const has = (state) => points.some((point) => point.state === state);
  const entries = [
    [stroke("line"), "Trust"],
    points.some(({ trust, lowest }) => lowest < trust) && [swatch("dips"), "Lowest"],
    [stroke("threshold"), "Threshold"],
    has("unusable") && [swatch("unusable"), "Unusable"],
    has("unknown") && [swatch("unknown"), "Unknown"],
    ...Object.entries(VERDICTS).map(([verdict, { word }]) => [swatch(verdict), word]),
  ];
  return html(
    "ul",
    {},
    entries.map((entry) => entry && html("li", {}, entry)),
  );
}
