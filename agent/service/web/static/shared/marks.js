// What each state is called, and how it looks. Every tone has a shape and a word beside its colour.

import { html, svg } from "./dom.js";

const CIRCLE = "M12 2a10 10 0 1 0 0 20 10 10 0 0 0 0-20z";
const SHAPES = {
  good: [CIRCLE, "M7.5 12.3l3 3 6-6.3"],
  bad: ["M8 2h8l6 6v8l-6 6H8l-6-6V8z", "M8.7 8.7l6.6 6.6M15.3 8.7l-6.6 6.6"],
  unsure: [CIRCLE, "M9.3 9.6a2.7 2.7 0 1 1 4 2.4c-.9.5-1.3 1-1.3 1.7M12 17v.1"],
  unusual: ["M12 .8 23.2 12 12 23.2 .8 12z", "M7.2 13c1.6-3.6 3.2-3.6 4.8-1s3.2 2.6 4.8-1"],
  idle: [CIRCLE, "M12 7v5l3.2 2"],
  stale: ["M5 3h14l2 2v14l-2 2H5l-2-2V5z", "M12 7.5v5.5M12 16.5v.1"],
  brand: ["M12 1.5 21 5v6.5c0 5-3.5 9-9 11-5.5-2-9-6-9-11V5z", "M6.5 12H9l2-4 2.2 8 1.8-4h2.5"],
};

export const STATES = {
  usable: { tone: "good", word: "Usable" },
  unusable: { tone: "bad", word: "Unusable" },
  unknown: { tone: "idle", word: "Unknown" },
};
export const VERDICTS = {
  ok: { tone: "good", word: "OK" },
  undecided: { tone: "unsure", word: "Undecided" },
  compromised: { tone: "bad", word: "Compromised" },
};
export const TROUBLES = {
  faulty: { tone: "bad", word: "Faulty" },
  silent: { tone: "unsure", word: "Silent" },
  unusual: { tone: "unusual", word: "Unusual" },
  battery: { tone: "unsure", word: "Low battery" },
};
export function troubleOf({ kind, urgent }) {
  const trouble = TROUBLES[kind];
  return urgent ? { ...trouble, word: `${trouble.word}, urgent` } : trouble;
}
const DEVICE_STANDINGS = {
  ...VERDICTS,
  learning: { tone: "idle", word: "Learning" },
  overdue: { tone: "unsure", word: "Overdue" },
  awaited: { tone: "idle", word: "Awaited" },
  unheard: { tone: "idle", word: "Not heard" },
};
const DISTRUSTED = { tone: "unsure", word: "Distrusted" };
const HUB_STANDINGS = {
  ...DEVICE_STANDINGS,
  ok: STATES.usable,
  compromised: STATES.unusable,
  undecided: STATES.unknown,
  overdue: { tone: "unsure", word: "Silent" },
};

export const memberNoun = ({ mode }) => (mode === "fleet" ? "hub" : "device");
export const stateOf = (group) => STATES[group.report?.state ?? "unknown"];

export function groupLabel(name, overview) {
  return name === "all" ? `All ${memberNoun(overview)}s` : name;
}

export function standingOf({ standing, distrusted, unusual }, { mode }) {
  if (mode === "fleet") return HUB_STANDINGS[standing];
  if (unusual && !distrusted && ["ok", "undecided"].includes(standing)) return TROUBLES.unusual;
  return distrusted && standing === "ok" ? DISTRUSTED : DEVICE_STANDINGS[standing];
}

export function icon(tone, place = {}) {
  const [outline, sign] = SHAPES[tone];
  return svg(
    "svg",
    { class: `icon ${tone}`, viewBox: "0 0 24 24", "aria-hidden": true, ...place },
    svg("path", { class: "outline", d: outline }),
    svg("path", { class: "sign", d: sign }),
  );
}

export const nothing = (text) => html("p", { class: "nothing" }, text);

export function badge({ tone, word }) {
  return html("span", { class: `badge ${tone}` }, icon(tone), word);
}

export function swatch(kind) {
  const square = svg("rect", { class: kind, width: 12, height: 12, rx: 2 });
  return svg("svg", { class: "swatch", "aria-hidden": true }, square);
}
