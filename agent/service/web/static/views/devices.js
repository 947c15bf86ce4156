// The table of devices, worst first. It holds one page, however large the fleet is.

import { addressOf } from "./address.js";
import { byId, html, update } from "./dom.js";
import { ago, capital, counted, measurement, nameOf, number, printable, score } from "./format.js";
import { badge, memberNoun, standingOf } from "./marks.js";
import { PAGE_SIZE } from "./model.js";

const VALUES_SHOWN = 3;

export function drawDevices(model) {
  const { overview, devices: page, shown } = model;
  const noun = memberNoun(overview);
  update(
    byId("devices-title"),
    `${capital(noun)}s${overview.mode === "replay" ? " at the end" : ""}`,
  );
  const titles = [capital(noun), noun === "hub" ? "State" : "Verdict", "Trust", "Last heard"];
  const head = html(
    "tr",
    {},
    titles.map((title) => html("th", { scope: "col" }, title)),
  );
  const rows = page.devices.map((device) => row(device, model));
  update(
    byId("table"),
    rows.length > 0 &&
      html(
        "table",
        { "aria-labelledby": "devices-title" },
        html("thead", {}, head),
        html("tbody", {}, rows),
      ),
  );
  update(byId("found"), tally(page, shown, noun));
  update(
    byId("pager"),
    page.total > PAGE_SIZE && [
      pageButton("Previous", shown.offset - PAGE_SIZE, page.total),
      pageButton("Next", shown.offset + PAGE_SIZE, page.total),
    ],
  );
}

export function reasonsOf({ reasons, distrusted }, { mode }) {
  if (reasons.length || !distrusted || mode === "fleet") return reasons.map(printable);
  return ["its latest report is ok, but it has yet to earn back its trust"];
}

function row(device, model) {
  const { overview, group } = model;
  const id = device.device;
  const reasons = reasonsOf(device, overview).join("; ");
  return html(
    "tr",
    { "data-key": id },
    html(
      "th",
      { scope: "row" },
      html("a", { href: addressOf(group.name, id) }, nameOf(device)),
      !model.stale && inUse(device.values),
      reasons && html("p", {}, reasons),
    ),
    html("td", {}, badge(standingOf(device, overview))),
    html("td", {}, score(device.trust)),
    html("td", {}, ago(device.last_heard, model)),
  );
}

// The trusted values, those that are not the sensor's own first.
export function inUse(values) {
  const own = ([, { source }]) => Number(source === "sensor");
  const fields = Object.entries(values).sort((a, b) => own(a) - own(b));
  const shown = fields.slice(0, VALUES_SHOWN).map(([name, field], index) => {
    const bare = field.unit && field.value !== null;
    const text = `${bare ? "" : `${printable(name)}: `}${measurement(field.value, field)}`;
    const estimated = field.source === "estimate";
    return [
      index > 0 && " · ",
      estimated ? html("span", { class: "estimated" }, `${text} (estimate)`) : text,
    ];
  });
  return (
    shown.length > 0 &&
    html("p", { class: "in-use" }, shown, fields.length > VALUES_SHOWN && " · …")
  );
}

function tally({ total, devices, omitted }, { query, offset }, noun) {
  const caveat = omitted
    ? ` This report leaves out the ${counted(omitted, noun)} ranked best.`
    : "";
  if (!total) return (query ? `No ${noun} has “${query}” in its name.` : `No ${noun}s.`) + caveat;
  const part = `${number(offset + 1)}–${number(offset + devices.length)} of `;
  return `${total > devices.length ? part : ""}${counted(total, noun)}, worst first.${caveat}`;
}

// A button that is really disabled would drop the keyboard's focus on the last page.
function pageButton(label, offset, total) {
  const usable = offset >= 0 && offset < total;
  const wiring = usable
    ? { "data-action": "page", "data-offset": offset }
    : { "aria-disabled": true };
  return html("button", wiring, label);
}
