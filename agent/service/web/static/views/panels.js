// The side panels: the share of each verdict, the trusted values, and the alerts.

import { addressOf } from "./address.js";
import { byId, html, svg, update } from "./dom.js";
import {
  capital,
  counted,
  measurement,
  moment,
  named,
  number,
  percent,
  printable,
  quantityName,
} from "./format.js";
import { STATES, VERDICTS, badge, swatch, nothing } from "./marks.js";

const ALERTS_UNFOLDED = 4;
const DEVICES_LINKED = 3;

export function drawPanels(model) {
  update(byId("verdicts"), verdicts(model));
  update(byId("values"), values(model));
  update(byId("alerts"), alerts(model));
  byId("values").hidden = model.overview.mode === "fleet" && !model.group.values.length;
}

function heading(title, aside) {
  return html("div", { class: "heading" }, html("h2", {}, title), html("p", {}, aside));
}

function verdicts({ group, overview }) {
  const counts = group.report?.counts;
  const total = counts ? counts.ok + counts.undecided + counts.compromised : 0;
  if (!total) return [heading("Verdicts"), nothing("None yet.")];
  let left = 0;
  const bars = Object.keys(VERDICTS).map((verdict) => {
    const [x, width] = [left, (100 * counts[verdict]) / total];
    left += width;
    return svg("rect", { class: verdict, x: `${x}%`, width: `${width}%`, height: "100%" });
  });
  const rows = Object.entries(VERDICTS).map(([verdict, { word }]) =>
    html(
      "div",
      {},
      html("dt", {}, swatch(verdict), word),
      html("dd", {}, number(counts[verdict])),
      html("dd", { class: "aside" }, percent(counts[verdict], total)),
    ),
  );
  const scope = { fleet: " on all hubs", replay: " at the end" }[overview.mode] ?? "";
  return [
    heading("Verdicts", counted(total, "device") + scope),
    svg("svg", { class: "shares", "aria-hidden": true }, bars),
    html("dl", { class: "rows" }, rows),
  ];
}

function values({ group, overview, stale }) {
  if (!group.values.length) return [heading("Trusted values"), nothing("No measurement yet.")];
  const withheld = stale || group.report?.state !== "usable";
  const byName = [...group.values].sort((a, b) => a.quantity.localeCompare(b.quantity));
  const names = byName.map(({ quantity }) => quantityName(quantity));
  if (withheld) {
    const until = stale ? "the answer is current again" : "the data is usable";
    const some = names.slice(0, 6).join(", ") + (names.length > 6 ? ", …" : ".");
    return [heading("Trusted values"), nothing(`Withheld until ${until}: ${some}`)];
  }
  const rows = byName.map((report, index) =>
    html(
      "div",
      {},
      html("dt", {}, names[index]),
      html(
        "dd",
        { class: report.value === null ? "aside" : null },
        measurement(report.value, report),
      ),
    ),
  );
  const when = overview.mode === "replay" && "at the end";
  return [heading("Trusted values", when), html("dl", { class: "rows" }, rows)];
}

function alerts(model) {
  // The alert that began the present state matters however old it is.
  const { alert } = model.group;
  const log = model.history.alerts.length ? model.history.alerts : alert ? [alert] : [];
  if (!log.length) return [heading("Alerts"), nothing("The state has not changed yet.")];
  const items = log.map((each) => alertItem(each, model)).reverse();
  const older = items.splice(ALERTS_UNFOLDED);
  return [
    heading("Alerts", "newest first"),
    html("ol", {}, items),
    older.length > 0 &&
      html(
        "details",
        {},
        html("summary", {}, counted(older.length, "earlier alert")),
        html("ol", {}, older),
      ),
  ];
}

function alertItem({ time, state, reason, devices }, model) {
  const { overview, group } = model;
  const links = devices
    .slice(0, state === "unusable" ? DEVICES_LINKED : 0)
    .map((id) => html("a", { href: addressOf(group.name, id) }, named(model.nameOf(id))));
  return html(
    "li",
    { "data-key": `${time} ${state}` },
    html("div", { class: "heading" }, badge(STATES[state]), html("p", {}, moment(time, overview))),
    html("p", {}, capital(printable(reason))),
    links.length > 0 && html("p", { class: "links" }, links),
  );
}
