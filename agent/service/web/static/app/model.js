// What the reader has chosen, what the agent has answered, and the asking that joins the two.

import { duration } from "./format.js";
import { UNFOLDED, gravestFirst, isBridge } from "./incidents.js";
import { gatherSensor } from "./sensor.js";
import { Refusal } from "./sources.js";

export const PAGE_SIZE = 25;
// The agent keeps this many slots one by one, and then a day in steps of two minutes.
const RECENT_SLOTS = 360;
const FINE_DAY = 86_400 - 120;

export function spansOf({ slot }) {
  const recent = RECENT_SLOTS * slot;
  const longer = [FINE_DAY, 7 * 86_400].filter((seconds) => seconds > 2 * recent);
  const spans = [recent, ...longer].map((seconds) => ({ seconds, label: duration(seconds) }));
  return [...spans, { seconds: null, label: "All" }];
}

export class Model {
  chosen = {
    group: "all",
    device: null,
    span: undefined,
    query: "",
    offset: 0,
    cursor: null,
    field: null,
    incident: null,
    stretch: null,
    moment: null,
    compare: false,
  };
  // The choices to which the answers below belong.
  shown = null;
  overview = null;
  history = null;
  past = null;
  devices = null;
  incidents = null;
  rooms = [];
  // The devices of the incidents that are in view.
  troubled = [];
  sensor = null;
  // Why the agent's answers have stopped, or null.
  lost = null;
  #source;
  #round = 0;
  #epoch = null;
  #answers = new Map();

  constructor(source) {
    this.#source = source;
  }

  get group() {
    return groupIn(this.overview, this.shown.group);
  }

  // True when the last known state must not pass for the present one.
  get stale() {
    return this.lost !== null || this.overview?.health.status === "failing";
  }

  // The user's name for a device, as far as the answers at hand tell it.
  nameOf(id) {
    const known = [
      this.sensor?.found,
      ...this.rooms.flatMap(({ sensors }) => sensors),
      ...this.devices.devices,
      ...this.incidents.open,
    ];
    return known.find((each) => each?.device === id)?.name ?? id;
  }

  // Resolves to false if a later call has overtaken this one.
  async refresh() {
    const round = ++this.#round;
    const news = await this.#gather().catch((error) => {
      this.#answers.clear();
      const lost = error instanceof Refusal ? error.message : "the agent does not answer";
      const id = this.chosen.device;
      return { lost, sensor: id === this.sensor?.id ? this.sensor : { id, found: null } };
    });
    if (round !== this.#round) return false;
    Object.assign(this, news);
    return true;
  }

  async command(target) {
    const notice = await this.#source.command(target);
    this.#answers.clear();
    return notice;
  }

  async #gather() {
    const overview = await this.#source.overview();
    const shown = { ...this.chosen, span: spanIn(overview, this.chosen.span) };
    const { name, report } = groupIn(overview, shown.group);
    const epoch = JSON.stringify([report?.time, overview.devices, overview.incidents]);
    if (epoch !== this.#epoch) this.#answers.clear();
    this.#epoch = epoch;
    const ask = (...question) => this.#ask(...question);
    const page = () => ask("devices", name, shown.query, shown.offset, PAGE_SIZE);
    let [history, devices, listed, { rooms }] = await Promise.all([
      ask("history", name, shown.span),
      page(),
      ask("incidents"),
      ask("rooms"),
    ]);
    if (shown.offset && !devices.devices.length) {
      this.chosen.offset = shown.offset = 0;
      devices = await page();
    }
    const past = overview.mode === "replay" ? await this.#source.history(name, null) : null;
    const incidents = { ...listed, open: gravestFirst(listed.open, overview) };
    const inView = incidents.open.slice(0, UNFOLDED).filter((incident) => !isBridge(incident));
    const [sensor, ...troubled] = await Promise.all([
      gatherSensor(ask, shown, overview, incidents),
      ...inView.map(({ device }) => ask("device", device)),
    ]);
    const answers = { overview, history, past, devices, incidents, rooms, troubled, sensor };
    return { ...answers, shown, lost: null };
  }

  // These answers only change when a slot closes, so the agent is asked once for each.
  #ask(subject, ...query) {
    const key = JSON.stringify([subject, query]);
    if (!this.#answers.has(key)) this.#answers.set(key, this.#source[subject](...query));
    return this.#answers.get(key);
  }
}

function groupIn({ groups }, name) {
  return groups.find((group) => group.name === name) ?? groups[0];
}

function spanIn(overview, chosen) {
  if (chosen !== undefined) return chosen;
  return overview.mode === "replay" ? null : spansOf(overview)[0].seconds;
}
