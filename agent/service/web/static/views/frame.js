// What surrounds the evidence: the masthead, warnings, the first-run help, notes and the footer.

import { byId, html, update } from "./dom.js";
import { capital, counted, duration, moment, period, printable } from "./format.js";
import { badge, icon } from "./marks.js";

const FORMATS = "Zigbee2MQTT, Tasmota, ESPHome, Shelly, Z-Wave JS, Homie and rtl_433";

export function drawFrame(model) {
  const { overview } = model;
  document.body.classList.toggle("outdated", model.stale);
  update(byId("masthead"), masthead(model));
  update(byId("banners"), banners(model));
  if (overview === null) return;
  const empty = overview.devices === 0;
  byId("welcome").hidden = !empty;
  byId("evidence").hidden = empty && !model.history.alerts.length;
  if (empty) update(byId("welcome"), welcome(overview));
  drawLearning(overview);
  drawNotes(overview);
  update(byId("colophon"), colophon(overview));
}

function masthead({ overview, lost, past }) {
  const first = past?.points[0];
  let link = { tone: "good", word: "Live" };
  if (lost !== null) link = { tone: "stale", word: "Not connected" };
  else if (overview?.mode === "replay") link = { tone: "idle", word: "Replay" };
  return [
    html("p", { class: "name" }, icon("brand"), "hubtrust"),
    html(
      "p",
      { class: "place" },
      overview?.name,
      first && ` · ${period(first.start, overview.time)}`,
    ),
    (overview !== null || lost !== null) && badge(link),
  ];
}

function banners({ overview, lost }) {
  if (lost !== null) {
    const since = overview ? `What you see is from ${moment(overview.time, overview)}. ` : "";
    const advice = `${capital(lost)}. ${since}This page keeps trying.`;
    return banner("bad", "The connection to the agent is lost", [advice]);
  }
  if (!overview?.health.problems.length) return null;
  const problems = overview.health.problems.map((problem) => capital(printable(problem)));
  return overview.health.status === "failing"
    ? banner("bad", "The agent cannot judge the data", problems)
    : banner("unsure", "The agent needs attention", problems);
}

function banner(tone, title, lines) {
  const text = [html("strong", {}, title), lines.map((line) => html("p", {}, line))];
  return html("div", { class: `banner ${tone}` }, icon("stale"), html("div", {}, text));
}

function welcome(overview) {
  const { mode, broker, messages, health } = overview;
  if (mode === "replay") {
    const advice = "Check inputs.data_topic and inputs.patterns against the recording's topics.";
    return [html("h2", {}, "No device was recognised"), html("p", {}, advice)];
  }
  const connected = health.broker_connected;
  const steps = [
    step(connected, connected ? "Connected to " : "Connecting to ", html("code", {}, broker)),
    step(messages > 0, messages ? `${counted(messages, "message")} seen` : "No message seen yet"),
    step(false, mode === "fleet" ? "No hub has reported yet" : "No device recognised yet"),
  ];
  const advice = mode === "fleet" ? fleetAdvice() : hubAdvice(overview);
  return [
    html("div", {}, html("h2", {}, "So far"), html("ol", { class: "steps" }, steps)),
    html("div", {}, html("h2", {}, "What to do"), advice),
  ];
}

function step(done, ...text) {
  return html("li", {}, icon(done ? "good" : "idle"), html("span", {}, text));
}

function fleetAdvice() {
  return html(
    "p",
    {},
    "A hub appears when its reports reach this broker. Give each agent its own name with ",
    html("code", {}, "--hub"),
    ", and connect it to this broker or bridge its topics here.",
  );
}

function hubAdvice({ data_topic: topic }) {
  return [
    html("p", {}, `Devices appear as they report. By default, ${FORMATS} need no set-up.`),
    html(
      "p",
      {},
      "Anything else can publish JSON such as ",
      html("code", {}, '{"temperature": 21.5}'),
      " to ",
      html("code", {}, topic),
      ".",
    ),
    html(
      "p",
      {},
      "If nothing appears, ",
      html("code", {}, "hubtrust doctor"),
      " lists the topics that were not recognised, with a remedy.",
    ),
  ];
}

function drawLearning({ learning }) {
  byId("learning").hidden = !learning;
  if (!learning) return;
  const title = `Learning ${counted(learning.sensors, "sensor")} from Home Assistant's history`;
  const done = `${Math.floor(100 * learning.share)} % read. Readings pass meanwhile.`;
  const text = html("div", {}, html("strong", {}, title), html("p", {}, done));
  update(byId("learning"), icon("idle"), text);
}

function drawNotes({ notes, refused }) {
  const refusals = Object.entries(refused).map(
    ([kind, count]) => `${counted(count, "message")} refused: ${kind.replaceAll("_", " ")}`,
  );
  const lines = [...notes, ...refusals].map((line) => html("li", {}, printable(line)));
  byId("notes").hidden = !lines.length;
  update(byId("notes"), html("h2", {}, "Notes on the traffic"), html("ul", {}, lines));
}

function colophon({ version, mode, profile, monitor, slot, messages }) {
  const facts = [
    `hubtrust ${version}`,
    mode !== "fleet" && [`${profile} profile`, `monitor: ${monitor}`],
    `slots of ${duration(slot)}`,
    counted(messages, "message"),
    `times in ${Intl.DateTimeFormat().resolvedOptions().timeZone}`,
  ];
  const items = facts.flat().filter((fact) => fact);
  return html(
    "ul",
    {},
    items.map((fact) => html("li", {}, fact)),
  );
}
