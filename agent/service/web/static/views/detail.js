// One device in a dialog: what is wrong, what automations get, and the chart that shows why.

import { addressOf } from "./address.js";
import { watchCursor } from "./cursor.js";
import { reasonsOf } from "./devices.js";
import { byId, html, update } from "./dom.js";
import { OPEN_LOOP, basisOf } from "./estimates.js";
import {
  ago,
  capital,
  duration,
  fieldName,
  measurement,
  nameOf,
  named,
  printable,
  range,
  score,
} from "./format.js";
import { commands, isBridge, when, why } from "./incidents.js";
import {
  TROUBLES,
  badge,
  groupLabel,
  icon,
  memberNoun,
  nothing,
  standingOf,
  troubleOf,
} from "./marks.js";
import { describePoint, frameOf, legend, plot } from "./plot.js";
import { scale } from "./scales.js";

const MAX_INCIDENTS = 30;

const plotWidth = () => byId("detail").querySelector(".sheet-body > *")?.clientWidth ?? 0;

export function drawDetail(model) {
  const dialog = byId("detail");
  const { id } = model.sensor;
  if (model.chosen.device === null) dialog.close();
  if (id === null || id !== model.chosen.device) return;
  const draw = () => {
    const body = html("div", { class: "sheet-body" }, describe(model));
    update(dialog, html("div", { "data-key": id }, header(model), body));
  };
  // The plot needs the dialog's width, which is known only once it is open and filled.
  if (dialog.firstChild?.dataset.key !== id || !dialog.open) {
    draw();
    if (!dialog.open) dialog.showModal();
  }
  draw();
}

export function watchDetail(model) {
  watchCursor("plot", {
    points: () => model.sensor?.points ?? [],
    index: () => cursorIndex(model),
    timeAt(offset) {
      const { left, right, from, to } = frameOf(model.sensor, plotWidth());
      return scale(left, right, from, to)(offset);
    },
    point(time) {
      model.chosen.moment = time;
      drawDetail(model);
    },
  });
}

function cursorIndex({ sensor: { points }, chosen: { moment } }) {
  if (moment === null) return points.length - 1;
  const distances = points.map(({ time }) => Math.abs(time - moment));
  return distances.indexOf(Math.min(...distances));
}

function header({ sensor: { id, found, incidents }, overview, stale }) {
  const open = incidents?.find(({ outcome }) => !outcome);
  const state = open ? troubleOf(open) : found && standingOf(found, overview);
  return html(
    "div",
    { class: "sheet-head" },
    html("h2", { id: "detail-title" }, nameOf(found ?? incidents?.[0] ?? { device: id })),
    state && !stale && overview.mode !== "replay" && badge(state),
    html("button", { "data-action": "close" }, "Close"),
  );
}

function describe(model) {
  const { overview, stale, lost, sensor } = model;
  const { found, measure, incident } = sensor;
  if (!found && !measure && !incident) {
    if (lost !== null) return nothing("The details will appear when the agent answers again.");
    return nothing(`No ${memberNoun(overview)} has this name, or it was forgotten.`);
  }
  return [
    stale &&
      html("p", { class: "banner bad" }, "This is the last known state, not the present one."),
    trouble(model),
    fieldTabs(model),
    measure ? chart(model) : noChart(found, overview),
    !found && nothing("This device is no longer watched."),
    otherIncidents(model),
    found && facts(model),
  ];
}

function trouble(model) {
  const { overview, sensor } = model;
  const { id, found, incident } = sensor;
  const box = (tone, title, lines, choices) =>
    html(
      "div",
      { class: `trouble ${tone}` },
      html(
        "div",
        {},
        html("strong", {}, title),
        lines.map((line) => html("p", {}, line)),
      ),
      html("div", { class: "choices" }, choices),
    );
  if (incident) {
    const { tone, word } = troubleOf(incident);
    const choices =
      !incident.outcome && commands(incident.device, incident.kind, model, !isBridge(incident));
    return box(
      tone,
      `${word}${incident.outcome ? ":" : ""} ${when(incident, overview)}`,
      [why(incident, overview)],
      choices,
    );
  }
  const reasons = found ? reasonsOf(found, overview).map(capital) : [];
  if (!reasons.length) return null;
  const { tone, word } = standingOf(found, overview);
  let kind = found.distrusted || found.standing === "compromised" ? "faulty" : null;
  if (!kind && found.unusual) kind = "unusual";
  if (["overdue", "unheard"].includes(found.standing)) kind = "silent";
  return box(tone, word, reasons, commands(id, kind, model, false));
}

function fieldTabs({ sensor: { found, field: open } }) {
  if (!found?.fields?.length) return null;
  const tabs = found.fields.map(({ name, trusted }) =>
    html(
      "button",
      { "data-action": "field", "data-name": name, "aria-pressed": name === open.name },
      trusted.source !== "sensor" && icon("stale", { class: "icon unsure" }),
      named(fieldName(name)),
    ),
  );
  return html("div", { class: "tabs", role: "group", "aria-label": "Measurement" }, tabs);
}

function noChart(found, overview) {
  if (!found || overview.mode === "fleet") return null;
  if (found.fields) return nothing("It has sent no measurement.");
  return nothing("To stay small, the report has readings of the worst devices only.");
}

function chart(model) {
  const { overview, sensor, chosen } = model;
  const { field, measure, points, stretches, stretch } = sensor;
  const buttons = stretches.map(({ name, label }) =>
    html(
      "button",
      { "data-action": "stretch", "data-name": name, "aria-pressed": name === stretch.name },
      label,
    ),
  );
  const index = cursorIndex(model);
  const caption = points.length ? describePoint(points[index], measure, overview) : "";
  const cursor = chosen.moment !== null && points[index];
  const slider = {
    id: "plot",
    tabindex: 0,
    role: "slider",
    "aria-label": "Moment in the chart of readings",
    "aria-valuemax": points.length - 1,
    "aria-valuenow": index,
    "aria-valuetext": caption,
  };
  const width = plotWidth();
  const left = overview.mode === "replay" ? ", or the report left them out to stay small" : "";
  return html(
    "section",
    { class: "field" },
    html(
      "div",
      { class: "heading" },
      field && overview.mode !== "replay"
        ? present(field, model)
        : html("h3", {}, named(fieldName(measure.name))),
      html("div", { class: "spans", role: "group", "aria-label": "Span of time" }, buttons),
    ),
    points.length && width
      ? [
          html("div", slider, plot(sensor, frameOf(sensor, width), cursor)),
          html("div", { class: "readout" }, legend(sensor), html("p", {}, cursor && caption)),
        ]
      : nothing(`There are no readings in this span${left}.`),
    field?.trusted.open_loop && !model.stale && html("p", { class: "banner unsure" }, OPEN_LOOP),
    field && peers(field, model),
    field?.trusted.note &&
      html("p", { class: "banner unsure" }, capital(printable(field.trusted.note))),
  );
}

// The three figures that answer "is it true?".
function present(field, model) {
  const { raw, value, source, expected } = field.trusted;
  const figure = (term, main, aside, kind = null) =>
    html(
      "div",
      { class: kind },
      html("dt", {}, term),
      html("dd", {}, main),
      html("dd", { class: "aside" }, aside),
    );
  const heard = field.age_known ? ago(model.sensor.found.last_heard, model) : "age unknown";
  const passes = source === "sensor";
  const estimate = ["an estimate", basisOf(field.trusted)].filter((part) => part).join(" ");
  const none = field.unusual ? "withheld while in doubt" : "nothing can stand in";
  const origin = { sensor: "its own reading", estimate, none }[source];
  const look = field.unusual ? "unusual" : passes ? null : "wrong";
  return html(
    "dl",
    { class: "figures" },
    field.silent
      ? figure("Its last reading", measurement(raw, field), heard)
      : figure("It reads", measurement(raw, field), passes ? heard : "not used", look),
    expected !== null &&
      figure(
        "Expected",
        range(field.trusted, field),
        field.peers.length ? "from other sensors" : "from its own past",
      ),
    model.stale
      ? figure("Trusted value", "withheld", "no current answer")
      : figure("Trusted value", measurement(value, field), origin, `from-${source}`),
  );
}

function peers(field, { group, chosen, overview, stale }) {
  const { compared_with: compared, estimable, trusted } = field;
  if (trusted.expected === null && !compared.length) {
    return nothing("It has no expected range: it is new, or this measurement cannot be predicted.");
  }
  if (!compared.length) {
    return nothing("No other sensor follows this one closely enough to stand in for it.");
  }
  const links = compared.map((peer, index) => [
    index > 0 && (index === compared.length - 1 ? " and " : ", "),
    html("a", { href: addressOf(group.name, peer.device, { field: peer.field }) }, nameOf(peer)),
    overview.mode !== "replay" && !stale && ` (${measurement(peer.value, field)})`,
  ]);
  const lead = overview.mode === "replay" ? "At the end it was compared with " : "Compared with ";
  const limit = !estimable && " That is too rough a guide to stand in for it.";
  const wiring = { "data-action": "compare", "aria-pressed": chosen.compare };
  return html(
    "div",
    { class: "heading peers" },
    html("p", {}, lead, links, ".", limit),
    html("button", wiring, "Show them in the chart"),
  );
}

function otherIncidents({ sensor: { id, incidents, incident }, group, overview }) {
  const others = incidents.filter((each) => each !== incident).slice(0, MAX_INCIDENTS);
  const items = others.map((each) => {
    const href = addressOf(group.name, id, { incident: each.id });
    return html(
      "li",
      {},
      html("a", { href }, `${TROUBLES[each.kind].word}: ${when(each, overview)}`),
    );
  });
  const title = incident ? "Its other incidents" : "Its incidents";
  return items.length > 0 && html("div", {}, html("h3", {}, title), html("ul", {}, items));
}

function facts(model) {
  const { overview, sensor } = model;
  const { id, found, incident } = sensor;
  const fact = (term, text) => html("div", {}, html("dt", {}, term), html("dd", {}, text));
  const groups = found.groups.map((name) => groupLabel(name, overview));
  const verdict = { fleet: "State", replay: "Verdict at the end" }[overview.mode] ?? "Verdict";
  return html(
    "div",
    { class: "heading sheet-foot" },
    html(
      "dl",
      { class: "facts" },
      found.name && found.name !== id && fact("Id", named(id)),
      found.room && fact("Room", named(found.room)),
      fact(verdict, standingOf(found, overview).word),
      fact("Trust, from −1 to 1", score(found.trust)),
      fact("Last heard", ago(found.last_heard, model)),
      found.usual_gap !== null && fact("Reports within", duration(found.usual_gap)),
      groups.length > 1 && fact("Groups", groups.join(", ")),
    ),
    (!incident || incident.outcome) && commands(id, null, model),
  );
}
