// Where the page's data comes from: the agent's API, or the data inside a replay report.

// A little longer than the agent itself waits for its engine.
const READ_MS = 7000;
const RESET_MS = 12_000;

export class Refusal extends Error {
  constructor(status, problem) {
    super(problem);
    this.status = status;
  }
}

export function openSource() {
  const embedded = document.getElementById("recording");
  return embedded ? recorded(JSON.parse(embedded.textContent)) : live();
}

function live() {
  // Relative, so that a proxy can serve the page below a path. A login in the address is left out,
  // because fetch refuses it.
  const root = new URL("api/v1/", location.origin + location.pathname);

  async function ask(path, query = {}, options = {}) {
    const url = new URL(path, root);
    url.search = new URLSearchParams(Object.entries(query).filter(([, value]) => value !== null));
    const response = await fetch(url, {
      signal: AbortSignal.timeout(options.body ? RESET_MS : READ_MS),
      ...options,
    });
    if (response.ok) return response.json();
    const body = await response.json().catch(() => ({}));
    throw new Refusal(response.status, body.error ?? `the answer was HTTP ${response.status}`);
  }

  function nullIfMissing(error) {
    if (error.status === 404) return null;
    throw error;
  }

  const post = { method: "POST", headers: { "Content-Type": "application/json" } };
  return {
    live: true,
    overview: () => ask("overview"),
    history: (group, seconds) => ask("history", { group, seconds }),
    devices: (group, q, offset, limit) => ask("devices", { group, q, offset, limit }),
    device: (id) => ask("device", { id }).catch(nullIfMissing),
    incidents: () => ask("incidents"),
    rooms: () => ask("rooms"),
    readings: (id, field, from, to) =>
      ask("readings", { id, field, from, to }).catch(nullIfMissing),
    command: (target) => ask("reset", {}, { ...post, body: JSON.stringify(target) }),
  };
}

function recorded(excerpt) {
  const { overview, histories, devices, details, series } = excerpt;
  const { incidents, incidents_left_out: leftOut } = excerpt;
  return {
    live: false,
    overview: async () => overview,
    rooms: async () => ({ rooms: excerpt.rooms }),
    incidents: async () => ({ ...incidents, omitted: leftOut }),

    async readings(id, field, from, to) {
      const inside = ([time]) => time >= (from ?? -Infinity) && time <= (to ?? Infinity);
      const withheld = ({ points }) =>
        points.filter(([, , , source]) => source !== "sensor").length;
      const unexpected = ({ points }) =>
        points.filter(
          ([, raw, , , expected, margin]) => margin !== null && Math.abs(raw - expected) > margin,
        ).length;
      const found = series
        .filter((each) => each.device === id && (field === null || each.field === field))
        .map((each) => ({ ...each, points: each.points.filter(inside) }));
      return found.sort((a, b) => withheld(b) - withheld(a) || unexpected(b) - unexpected(a))[0] ?? null;
    },

    async history(group, seconds) {
      const spans = histories.filter((history) => history.group === group);
      const { points, alerts } =
        spans.find((span) => seconds && span.seconds >= seconds) ?? spans.at(-1);
      const inside = ({ time }) => seconds === null || time >= overview.time - seconds;
      return { group, points: points.filter(inside), alerts: alerts.filter(inside) };
    },

    async devices(group, query, offset, limit) {
      const wanted = query.toLowerCase();
      const found = devices.filter(
        (row) =>
          row.groups.includes(group) &&
          [row.device, row.name].some((text) => text?.toLowerCase().includes(wanted)),
      );
      const omitted = overview.devices - devices.length;
      return { total: found.length, devices: found.slice(offset, offset + limit), omitted };
    },

    async device(id) {
      const named = (row) => row.device === id;
      return details.find(named) ?? devices.find(named) ?? null;
    },
  };
}
