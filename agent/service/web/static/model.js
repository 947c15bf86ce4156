// What the reader has chosen, what the agent has answered, and the asking that joins the two.

import { duration } from "./format.js";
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
  chosen = { group: "all", device: null, span: undefined, query: "", offset: 0, cursor: null };
  // The choices to which the answers below belong.
  shown = null;
  overview = null;
  history = null;
  past = null;
  devices = null;
  detail = null;
  // Why the agent's answers have stopped, or null.
  lost = null;
  #source;
  #round = 0;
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

  // Resolves to false if a later call has overtaken this one.
  async refresh() {
    const round = ++this.#round;
    const news = await this.#gather().catch((error) => {
      this.#answers.clear();
      const lost = error instanceof Refusal ? error.message : "the agent does not answer";
      const id = this.chosen.device;
      return { lost, detail: id === this.detail?.id ? this.detail : { id, found: null } };
    });
    if (round !== this.#round) return false;
    Object.assign(this, news);
    return true;
  }

  async reset(target) {
    const notice = await this.#source.reset(target);
    this.#answers.clear();
    return notice;
  }

  async #gather() {
    const overview = await this.#source.overview();
    const shown = { ...this.chosen, span: spanIn(overview, this.chosen.span) };
    const { name, report } = groupIn(overview, shown.group);
    const epoch = [report?.time, overview.devices];
    const page = () => this.#ask(epoch, "devices", name, shown.query, shown.offset, PAGE_SIZE);
    let [history, devices, found] = await Promise.all([
      this.#ask(epoch, "history", name, shown.span),
      page(),
      shown.device === null ? null : this.#ask(epoch, "device", shown.device),
    ]);
    if (shown.offset && !devices.devices.length) {
      this.chosen.offset = shown.offset = 0;
      devices = await page();
    }
    const past = overview.mode === "replay" ? await this.#source.history(name, null) : null;
    const detail = { id: shown.device, found };
    return { shown, overview, history, past, devices, detail, lost: null };
  }

  // These answers only change when a slot closes, so the agent is asked once for each.
  async #ask(epoch, subject, ...query) {
    const key = JSON.stringify([epoch, query]);
    const known = this.#answers.get(subject);
    if (known?.key === key) return known.answer;
    const answer = await this.#source[subject](...query);
    this.#answers.set(subject, { key, answer });
    return answer;
  }
}

function groupIn({ groups }, name) {
  return groups.find((group) => group.name === name) ?? groups[0];
}

function spanIn(overview, chosen) {
  if (chosen !== undefined) return chosen;
  return overview.mode === "replay" ? null : spansOf(overview)[0].seconds;
}
