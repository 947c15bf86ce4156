// One device in a dialog: its standing, its reasons, and its recent readings.

import { reasonsOf } from "./devices.js";
import { byId, html, svg, update } from "./dom.js";
import {
  ago,
  capital,
  counted,
  duration,
  measurement,
  moment,
  printable,
  score,
} from "./format.js";
import { badge, groupLabel, memberNoun, standingOf, nothing } from "./marks.js";
import { polyline, scale } from "./scales.js";

const [HEIGHT, MARGIN, MARK] = [84, 8, 3];
// A plot spans at least this share of its level, so that the last digit does not look like a leap.
const LEAST_RANGE = 0.01;

export function drawDetail(model) {
  const dialog = byId("detail");
  const { id, found } = model.detail;
  if (model.chosen.device === null) dialog.close();
  if (id === null || id !== model.chosen.device) return;
  const draw = () => {
    const width = dialog.querySelector(".sheet-body > *")?.clientWidth ?? 0;
    const body = found ? describe(found, model, width) : missing(model);
    update(
      dialog,
      html("div", { "data-key": id }, header(id), html("div", { class: "sheet-body" }, body)),
    );
  };
  // The plots need the dialog's width, which is known only once it is open and filled.
  if (dialog.firstChild?.dataset.key !== id || !dialog.open) {
    draw();
    if (!dialog.open) dialog.showModal();
  }
  draw();
}

function header(id) {
  return html(
    "div",
    { class: "sheet-head" },
    html("h2", { id: "detail-title" }, html("bdi", {}, printable(id))),
    html("button", { "data-action": "close" }, "Close"),
  );
}

function missing({ overview, lost }) {
  if (lost !== null) return nothing("The details will appear when the agent answers again.");
  return nothing(`No ${memberNoun(overview)} has this name, or it was forgotten.`);
}

function describe(device, model, width) {
  const { overview, stale } = model;
  const fact = (term, text) => html("div", {}, html("dt", {}, term), html("dd", {}, text));
  const groups = device.groups.map((name) => groupLabel(name, overview));
  const reasons = reasonsOf(device, overview).map((reason) => html("li", {}, capital(reason)));
  const standing = standingOf(device, overview);
  const troubled =
    device.distrusted || ["compromised", "overdue", "unheard"].includes(device.standing);
  return [
    html(
      "dl",
      { class: "facts" },
      fact(overview.mode === "fleet" ? "State" : "Verdict", badge(standing)),
      fact("Trust", score(device.trust)),
      fact("Last heard", ago(device.last_heard, model)),
      device.usual_gap !== null && fact("Reports within", duration(device.usual_gap)),
      groups.length > 1 && fact("Groups", groups.join(", ")),
    ),
    stale &&
      html("p", { class: "banner bad" }, "This is the last known state, not the present one."),
    reasons.length > 0 && html("ul", { class: `reasons ${standing.tone}` }, reasons),
    fields(device, overview, width),
    troubled &&
      overview.mode === "hub" &&
      !stale &&
      html("button", { "data-action": "reset-device" }, "Reset this device…"),
  ];
}

function fields(device, overview, width) {
  if (!device.fields)
    return nothing("To stay small, the report has readings of the worst devices only.");
  if (!device.fields.length)
    return overview.mode !== "fleet" && nothing("It has sent no measurement.");
  return device.fields.map((field) => {
    const latest = measurement(field.latest, field) + (field.age_known ? "" : " (age unknown)");
    return html(
      "section",
      { class: "field", "data-key": `${field.name} ${field.unit}` },
      html(
        "div",
        { class: "heading" },
        html("h3", {}, html("bdi", {}, printable(field.name))),
        html("strong", {}, latest),
      ),
      field.readings.length
        ? [plot(field, width), readingList(field, overview)]
        : nothing("No reading since the agent started."),
    );
  });
}

function plot({ readings, kind }, width) {
  // Times are whole seconds, so readings that come faster are spaced evenly.
  const timed = readings.every(({ time }, index) => !index || time > readings[index - 1].time);
  const places = readings.map(({ time }, index) => (timed ? time : index));
  const levels = readings.map(({ value }) => value).filter((value) => value !== null);
  const x = scale(places[0], places.at(-1), MARGIN, width - MARGIN);
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  const slack = Math.max(0, LEAST_RANGE * Math.abs(high) - (high - low)) / 2;
  const y = scale(low - slack, high + slack, HEIGHT - MARGIN, MARGIN);
  const spots = readings.map(({ value, flagged }, index) => ({
    at: [x(places[index]), value === null ? HEIGHT / 2 : y(value)],
    known: value !== null,
    flagged,
  }));
  const corners = spots.filter(({ known }) => known).map(({ at }) => at);
  const steps = corners.map(([left, top], index) =>
    index ? `H${left}V${top}` : `M${left},${top}`,
  );
  const mark = ({ at: [cx, cy], known, flagged }) => {
    const [arm, size] = [MARK, 2 * MARK];
    const cross = `M${cx - arm},${cy - arm}l${size},${size}m0,-${size}l-${size},${size}`;
    if (flagged) return svg("path", { class: "flag", d: cross });
    return known && svg("circle", { class: "dot", cx, cy, r: 2 });
  };
  return svg(
    "svg",
    { class: "plot", viewBox: `0 0 ${width} ${HEIGHT}`, "aria-hidden": true },
    svg("path", { class: "line", d: kind === "boolean" ? steps.join("") : polyline(corners) }),
    spots.map(mark),
  );
}

function readingList(field, overview) {
  const { readings } = field;
  const levels = readings.map(({ value }) => value).filter((value) => value !== null);
  const [low, high] = [Math.min, Math.max].map((pick) =>
    measurement(levels.length ? pick(...levels) : null, field),
  );
  const flags = readings.filter(({ flagged }) => flagged).length;
  const gist = [
    `${counted(readings.length, "reading")} since ${moment(readings[0].time, overview)}`,
    low !== high && `${low} to ${high}`,
    flags ? `${flags} flagged (×)` : "none flagged",
  ];
  const rows = readings.map(({ time, value, flagged }) =>
    html(
      "li",
      {},
      html("span", {}, moment(time, overview)),
      html("span", {}, measurement(value, field)),
      flagged && badge({ tone: "bad", word: "Flagged" }),
    ),
  );
  return html(
    "details",
    {},
    html("summary", {}, gist.filter((part) => part).join(" · ")),
    html("ol", {}, rows.reverse()),
  );
}
