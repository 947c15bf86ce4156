// The answer at a glance: can I trust my data, since when, why not, and when will it recover?

import { addressOf } from "./address.js";
import { byId, html, svg, update } from "./dom.js";
import { capital, counted, duration, moment, number, printable, score } from "./format.js";
import { badge, groupLabel, icon, memberNoun, stateOf } from "./marks.js";

const HEADLINES = {
  trusted: "You can trust this data",
  distrusted: "Do not trust this data",
  silent: "Do not trust this data",
  learning: "Learning what is normal",
  waiting: "Waiting for evidence",
};
// The agent keeps this many alerts of a group, so a full log has lost its beginning.
const MAX_ALERTS = 200;
const OUT_OF_DATE = { tone: "stale", word: "Out of date" };

export function drawSummary(model) {
  const { overview, group, stale } = model;
  const state = stale ? OUT_OF_DATE : stateOf(group);
  const label = groupLabel(group.name, overview);
  byId("groups").hidden = overview.groups.length < 2;
  update(
    byId("groups"),
    overview.groups.map((each) => groupLink(each, model)),
  );
  byId("summary").className = `card ${state.tone}`;
  update(
    byId("summary"),
    html(
      "div",
      { class: "answer" },
      icon(state.tone),
      html("div", {}, html("p", {}, `${label} · ${state.word}`), html("h1", {}, headline(model))),
    ),
    gauge(group),
    html("dl", { class: "facts" }, facts(model)),
    resetOffer(model),
  );
  const open = overview.incidents && !stale ? `${counted(overview.incidents, "incident")} · ` : "";
  document.title = `${open}${state.word} · ${label} · ${overview.name} · hubtrust`;
  const states = overview.groups.map(
    (each) => `${groupLabel(each.name, overview)}: ${stateOf(each).word}.`,
  );
  update(byId("announcement"), !stale && open + states.join(" "));
}

function groupLink(group, { overview, stale, group: open }) {
  const state = stale ? OUT_OF_DATE : stateOf(group);
  return html(
    "a",
    { href: addressOf(group.name), "aria-current": group === open ? "page" : null },
    html("span", {}, groupLabel(group.name, overview)),
    badge(state),
  );
}

function headline({ overview, group, stale, incidents }) {
  if (stale) return "No current answer";
  if (overview.mode === "replay") return `The data ended as ${stateOf(group).word.toLowerCase()}`;
  if (overview.devices === 0) return `Waiting for the first ${memberNoun(overview)}`;
  const isFaulty = incidents.open.some(({ kind }) => kind === "faulty");
  if (isFaulty && group.report?.cause === "trusted") return "You can trust the rest of the data";
  return HEADLINES[group.report?.cause ?? "waiting"];
}

function gauge({ report, threshold }) {
  if (!["trusted", "distrusted"].includes(report?.cause)) return null;
  const place = (trust) => `${50 + 50 * trust}%`;
  return html(
    "div",
    { class: "gauge" },
    html("p", {}, "Trust ", html("strong", {}, score(report.trust))),
    svg(
      "svg",
      { "aria-hidden": true },
      svg("rect", { class: "track", y: 5, width: "100%", height: 6, rx: 3 }),
      svg("rect", { class: "limit", x: place(threshold), width: 1.5, height: 16 }),
      svg("circle", { cx: place(report.trust), cy: 8, r: 7 }),
    ),
    html("p", { class: "scale" }, ["−1", `usable above ${number(threshold)}`, "1"].map(spanned)),
  );
}

const spanned = (text) => html("span", {}, text);

function fact(term, main, aside) {
  const texts = [html("dd", {}, main), aside && html("dd", { class: "aside" }, aside)];
  return html("div", { class: term === "Why" ? "wide" : null }, html("dt", {}, term), texts);
}

function facts(model) {
  const { overview, group, stale } = model;
  const { report } = group;
  if (report === null) {
    return fact("Why", "No slot has closed yet", `A slot lasts ${duration(overview.slot)}`);
  }
  // A reason gives the count before its first colon, and the names and details after it.
  const [gist, ...details] = printable(report.reason).split(": ");
  const why = fact("Why", capital(gist), details.join(": "));
  if (stale) {
    return [fact("Last known", stateOf(group).word, `at ${moment(report.time, overview)}`), why];
  }
  const lasted = `for ${duration(overview.time - report.since)}`;
  return [
    fact("Since", moment(report.since, overview), lasted),
    overview.mode === "replay" && retrospect(model),
    overview.devices > 0 && outlook(report, overview),
    why,
  ];
}

function outlook({ cause, recovery_seconds: seconds }, overview) {
  const members = `${memberNoun(overview)}s`;
  if (cause === "trusted") return null;
  if (cause === "silent") return fact("Recovery", `When the ${members} report`);
  if (cause !== "distrusted") return fact("Next answer", "After more reports", "nothing to do");
  if (seconds === null) return fact("Recovery", "Not in sight", "the trouble must stop first");
  return fact("Recovery", `In about ${duration(seconds)}`, "if all is well from now on");
}

function retrospect({ overview, past: { points, alerts } }) {
  if (!points.length) return null;
  const spells = alerts.flatMap(({ state, time }, index) =>
    state === "unusable" ? [(alerts[index + 1]?.time ?? overview.time) - time] : [],
  );
  const total = duration(spells.reduce((sum, seconds) => sum + seconds, 0));
  const main = spells.length ? `${counted(spells.length, "time")}, ${total} in all` : "Never";
  const from = alerts.length < MAX_ALERTS ? points[0].start : alerts[0].time;
  const part = alerts.length < MAX_ALERTS ? "" : "last ";
  return fact("Unusable", main, `in the ${part}${duration(overview.time - from)} recorded`);
}

function resetOffer({ overview, group, stale }) {
  if (overview.mode !== "hub" || stale || group.report?.state !== "unusable") return null;
  const button = html(
    "button",
    { "data-action": "command", "data-command": "group", "data-name": group.name },
    "Reset trust…",
  );
  return html("div", { class: "offer" }, button);
}
