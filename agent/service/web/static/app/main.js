// Starts the page: reacts to the reader, asks the agent at intervals, and draws.

import { addressOf, readAddress, readAnswer } from "./address.js";
import { drawChart, watchChart } from "./chart.js";
import { askAnswer, runCommand } from "./commands.js";
import { drawDetail, watchDetail } from "./detail.js";
import { drawDevices } from "./devices.js";
import { byId } from "./dom.js";
import { drawFrame } from "./frame.js";
import { drawIncidents } from "./incidents.js";
import { Model } from "./model.js";
import { drawPanels } from "./panels.js";
import { drawRooms } from "./rooms.js";
import { openSource } from "./sources.js";
import { drawSummary } from "./summary.js";

const [FASTEST_POLL_MS, POLL_MS] = [500, 2000];
const HIDDEN_POLL_MS = 30_000;
const TYPING_MS = 120;

const source = openSource();
const model = new Model(source);
let timer;

function draw() {
  drawFrame(model);
  if (model.overview === null) return;
  drawIncidents(model);
  drawSummary(model);
  drawRooms(model);
  drawPanels(model);
  drawDevices(model);
  drawChart(model);
  drawDetail(model);
}

async function refresh() {
  const version = model.overview?.version;
  if (!(await model.refresh())) return;
  if (source.live) refreshIn(pause());
  if (version && version !== model.overview.version) location.reload();
  draw();
  offerAnswer();
}

// A link may only ask. Previews and scanners open links too, so a tap has to follow.
function offerAnswer() {
  const linked = readAnswer();
  if (linked === null || model.overview === null || model.lost !== null) return;
  location.replace(addressOf(model.chosen.group));
  askAnswer(model, linked, refresh);
}

function pause() {
  if (document.hidden) return HIDDEN_POLL_MS;
  const slot = 1000 * (model.overview?.slot ?? Infinity);
  return Math.max(FASTEST_POLL_MS, Math.min(POLL_MS, slot));
}

function refreshIn(milliseconds) {
  clearTimeout(timer);
  timer = setTimeout(refresh, milliseconds);
}

function choose(choices, delay = 0) {
  Object.assign(model.chosen, choices);
  refreshIn(delay);
}

function followAddress() {
  const address = { ...readAddress(), stretch: null, moment: null };
  choose(address.group === model.chosen.group ? address : { ...address, offset: 0, cursor: null });
}

const actions = {
  span: ({ seconds }) => choose({ span: seconds ? Number(seconds) : null, cursor: null }),
  page: ({ offset }) => choose({ offset: Number(offset) }),
  close: (_, button) => button.closest("dialog").close(),
  field: ({ name }) => choose({ field: name, moment: null }),
  // The field stays, although another may have had more trouble in the new stretch.
  stretch: ({ name }) => choose({ stretch: name, field: model.sensor.measure.name, moment: null }),
  compare: () => choose({ compare: !model.chosen.compare }),
  command: ({ command, name }) => runCommand(model, command, name, refresh),
};

document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-action]");
  if (button) actions[button.dataset.action](button.dataset, button);
  // A dialog's content covers it, so a click on the dialog itself is one on its backdrop.
  else if (target === byId("detail")) target.close();
});
byId("search").addEventListener("input", ({ target }) => {
  choose({ query: target.value.trim(), offset: 0 }, TYPING_MS);
});
byId("detail").addEventListener("close", () => {
  if (model.chosen.device === null) return;
  model.chosen.device = null;
  location.replace(addressOf(model.chosen.group));
});
document.addEventListener("visibilitychange", () => document.hidden || refreshIn(0));
window.addEventListener("hashchange", followAddress);
window.addEventListener("resize", draw);
watchChart(model);
watchDetail(model);
followAddress();
