// The first thing on the page: which sensors need attention, and what is used meanwhile.

import { addressOf } from "./address.js";
import { ANSWERS } from "./commands.js";
import { byId, html, update } from "./dom.js";
import { OPEN_LOOP, basisOf } from "./estimates.js";
import {
  counted,
  duration,
  fieldName,
  measurement,
  moment,
  nameOf,
  named,
  printable,
} from "./format.js";
import { TROUBLES, badge, icon, troubleOf } from "./marks.js";

export const UNFOLDED = 5;
const MAX_SHOWN = 100;
const NO_STAND_IN = "Nothing can stand in.";
const SUPERSEDED = "It has turned out to be a fault.";
const OUTCOMES = {
  recovered: "recovered",
  accepted: "accepted",
  adopted: "new level adopted",
  removed: "no longer watched",
};

// A silent bridge stands for its devices, and is none itself. A room's incident names its sensors.
export const isBridge = ({ kind, devices }) => kind === "silent" && Boolean(devices);

export const endOf = (incident, { time }) => (incident.outcome ? incident.time : time);

// The urgent come first. A faulty sensor misleads, which is worse than one that is silent.
export function gravestFirst(incidents, overview) {
  const lasted = (incident) => endOf(incident, overview) - incident.since;
  const rank = ({ kind, urgent }) => (urgent ? -1 : Object.keys(TROUBLES).indexOf(kind));
  return [...incidents].sort((a, b) => rank(a) - rank(b) || lasted(b) - lasted(a));
}

export function drawIncidents(model) {
  const { overview, incidents, stale } = model;
  const { open, closed, ignored } = incidents;
  const card = byId("incidents");
  const replay = overview.mode === "replay";
  const listed = replay ? gravestFirst([...open, ...closed], overview) : open;
  const anything = listed.length + closed.length + ignored.length + overview.devices > 0;
  card.hidden = !anything || (overview.mode === "fleet" && !listed.length);
  let tone = listed.length ? TROUBLES[listed[0].kind].tone : "good";
  if (stale) tone = "stale";
  card.className = `card ${tone}${listed.length ? " pressing" : ""}`;
  const items = listed.slice(0, replay ? Infinity : MAX_SHOWN).map((each) => item(each, model));
  const rest = items.splice(UNFOLDED);
  const past = replay ? [] : closed.slice(0, MAX_SHOWN).map((each) => item(each, model));
  update(
    card,
    html("h2", { id: "incidents-title" }, icon(tone), title(model)),
    items.length > 0 && html("ol", {}, items),
    folded("more", counted(rest.length, "more incident"), rest),
    folded("past", counted(past.length, "earlier incident"), past),
    folded(
      "ignored",
      counted(ignored.length, "ignored device"),
      ignored.map((device) => ignoredItem(device, model)),
    ),
  );
}

function folded(key, label, items) {
  if (!items.length) return null;
  return html("details", { "data-key": key }, html("summary", {}, label), html("ol", {}, items));
}

function title({ overview, incidents: { open, closed, omitted }, stale }) {
  if (stale) return `${counted(overview.incidents, "open incident")} at the last answer`;
  if (overview.mode === "replay") {
    const count = open.length + closed.length + omitted;
    const part = omitted ? `; ${counted(omitted, "earlier one")} left out to stay small` : "";
    return `${count ? counted(count, "incident") : "No incident"} in this recording${part}`;
  }
  const unusual = open.filter(({ kind }) => kind === "unusual").length;
  const troubled = open.filter(({ kind }) => kind !== "unusual");
  const count = new Set(troubled.flatMap((each) => each.devices ?? [each.device])).size;
  const parts = [
    count && `${counted(count, "sensor")} need${count === 1 ? "s" : ""} attention`,
    unusual && `${counted(unusual, "reading")} ${unusual === 1 ? "is" : "are"} unusual`,
  ];
  return parts.filter((part) => part).join(", and ") || "No sensor needs attention";
}

function item(incident, model) {
  const { id, device, devices, kind } = incident;
  const link = (name, more) => addressOf(model.group.name, name, more);
  const members = devices?.map((member) =>
    html("a", { href: link(member, { incident: id }) }, named(model.nameOf(member))),
  );
  const bridge = isBridge(incident);
  const asking = kind === "unusual" && !incident.outcome;
  const chart = { href: link(device, { incident: id }) };
  return html(
    "li",
    { "data-key": id, class: `incident ${TROUBLES[kind].tone}${asking ? " asking" : ""}` },
    html(
      "div",
      { class: "story" },
      html(
        "h3",
        {},
        bridge ? named(device) : html("a", { ...chart, class: "whole" }, nameOf(incident)),
        badge(troubleOf(incident)),
        html("span", { class: "aside" }, when(incident, model.overview)),
      ),
      meanwhile(incident, model),
      html("p", { class: "aside" }, why(incident, model.overview)),
      devices && html("p", { class: "links" }, members),
    ),
    html(
      "div",
      { class: "choices" },
      !bridge && html("a", { ...chart, class: "button" }, "See chart"),
      !incident.outcome && commands(device, kind, model, !bridge && kind !== "unusual"),
    ),
  );
}

export function when(incident, overview) {
  const lasted = duration(endOf(incident, overview) - incident.since);
  const since = moment(incident.since, overview);
  if (incident.outcome) {
    const isFault = incident.reason.startsWith(SUPERSEDED);
    return `${since}, for ${lasted}; ${isFault ? "it was a fault" : OUTCOMES[incident.outcome]}`;
  }
  return `since ${since} (${lasted}${overview.mode === "replay" ? ", to the end" : ""})`;
}

// The reason is from when the incident opened. The name and the present values stand beside it.
export function why({ reason, opening_reason, device, name, outcome }, { mode }) {
  const opening = opening_reason ?? reason;
  const found = outcome || mode === "replay" ? opening : opening.split(" Meanwhile ")[0];
  const lead = [`${device}: `, `${name}: `].find((each) => found.startsWith(each)) ?? "";
  const gist = found.slice(lead.length);
  return `When it was noticed: ${printable(gist)}`;
}

function meanwhile({ device, outcome, kind }, { troubled, stale, overview }) {
  const found = troubled.find((each) => each?.device === device);
  if (!found?.fields || outcome || stale || kind === "battery" || overview.mode === "replay") {
    return null;
  }
  if (kind === "unusual") return passedOn(found);
  const replaced = found.fields.filter(({ trusted }) => trusted.source !== "sensor").slice(0, 3);
  if (!replaced.length) {
    return html(
      "p",
      {},
      "Its readings are in use. The incident closes by itself if they stay good.",
    );
  }
  return replaced.map((field) => {
    const { value, raw } = field.trusted;
    const strong = (number) => emphasised(number, field);
    const reads =
      field.silent || raw === null ? " has no reading. " : [" reads ", strong(raw), ". "];
    const basis = basisOf(field.trusted);
    const estimate = ["An estimate of ", strong(value), " stands in", basis && `, ${basis}`, "."];
    return [
      html("p", {}, named(fieldName(field.name)), reads, value === null ? NO_STAND_IN : estimate),
      field.trusted.open_loop && html("p", { class: "caution" }, OPEN_LOOP),
    ];
  });
}

const emphasised = (value, field) => html("strong", {}, measurement(value, field));

function passedOn({ fields }) {
  const [field] = fields.filter(({ unusual }) => unusual);
  if (!field || field.trusted.raw === null) return null;
  const { raw, source } = field.trusted;
  const fate =
    source === "sensor"
      ? ", and automations still get that reading."
      : ", and automations get no value while that is in doubt.";
  return html("p", {}, named(fieldName(field.name)), " reads ", emphasised(raw, field), fate);
}

// `kind` is the trouble to accept, or null if there is none.
export function commands(device, kind, { overview, stale }, canIgnore = true) {
  if (overview.mode !== "hub" || stale) return null;
  const button = (command, label) =>
    html(
      "button",
      { "data-action": "command", "data-command": command, "data-name": device },
      label,
    );
  const settling =
    kind === "unusual"
      ? [
          button("accept", ANSWERS.accept.verb),
          button("hours", "Real for a while…"),
          button("confirm", ANSWERS.confirm.verb),
        ]
      : kind && button(kind, "Accept…");
  return [settling, canIgnore && button("ignore", "Ignore…")];
}

function ignoredItem(device, { overview, stale }) {
  const wiring = { "data-action": "command", "data-command": "unignore", "data-name": device };
  return html(
    "li",
    { "data-key": device, class: "heading" },
    named(device),
    overview.mode === "hub" && !stale && html("button", wiring, "Watch again…"),
  );
}
