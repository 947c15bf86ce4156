// Gathers what the dialog of one device shows: its incident, a stretch of one field, and its peers.

import { endOf } from "./incidents.js";

const DAY = 86_400;
// An incident is shown with as much time again on either side, and at least this much.
const LEAST_CONTEXT = DAY / 2;
// With fewer points than this, the latest readings make the better chart.
const FEW_POINTS = 12;

// `ask` takes the name of one of the source's methods, and its arguments.
export async function gatherSensor(ask, chosen, overview, { open, closed }) {
  const id = chosen.device;
  if (id === null) return { id, found: null };
  const incidents = [...open, ...closed].filter((each) =>
    (each.devices ?? [each.device]).includes(id),
  );
  const incident =
    incidents.find((each) => each.id === chosen.incident) ??
    incidents.find((each) => !each.outcome);
  const stretches = stretchesOf(incident, overview);
  let stretch = stretches.find(({ name }) => name === chosen.stretch) ?? stretches[0];
  const found = await ask("device", id);
  const asking = incident?.kind === "unusual" && !incident.outcome;
  const wanted = chosen.field ?? (asking ? found?.fields?.find((each) => each.unusual)?.name : null);
  const series = await ask("readings", id, wanted ?? null, stretch.from, stretch.to);
  const field = found?.fields?.find(({ name }) => name === (wanted ?? series?.field));
  const sensor = { id, found, incidents, incident, stretches, field: field ?? found?.fields?.[0] };
  let points = pointsOf(series);
  const latest = (sensor.field?.readings ?? []).map(readingAsPoint);
  const early = points.length < FEW_POINTS && latest.length > points.length && !incident?.outcome;
  if (chosen.stretch === null && early) stretch = stretches.at(-1);
  if (stretch.name === "latest") points = latest;
  const compared = chosen.compare && points.length ? (field?.compared_with ?? []) : [];
  const peers = await Promise.all(
    compared.map(async (peer) => {
      const found = await ask("readings", peer.device, peer.field, stretch.from, stretch.to);
      return { ...peer, points: pointsOf(found) };
    }),
  );
  const measure = sensor.field ?? (series && { ...series, name: series.field, points: null });
  return { ...sensor, measure, stretch, points, peers };
}

// The first is the default.
function stretchesOf(incident, overview) {
  const last = (name, label, seconds) => ({ name, label, from: overview.time - seconds, to: null });
  const [week, day] = [last("week", "7 days", 7 * DAY), last("day", "24 h", DAY)];
  const all = overview.mode === "replay" && { name: "all", label: "All", from: null, to: null };
  const latest = { ...day, name: "latest", label: "Latest" };
  return [incident && around(incident, overview), all, week, day, latest].filter((each) => each);
}

function around(incident, overview) {
  const end = endOf(incident, overview);
  const context = Math.max(end - incident.since, LEAST_CONTEXT);
  return { name: "incident", label: "Incident", from: incident.since - context, to: end + context };
}

function pointsOf(series) {
  return (series?.points ?? []).map(([time, raw, value, source, expected, margin, afterGap]) => {
    return { time, raw, value, source, expected, margin, afterGap };
  });
}

// Of the latest readings it is known whether they were flagged, but not what stood in.
function readingAsPoint({ time, value: raw, flagged }) {
  const [value, source] = flagged ? [null, "flagged"] : [raw, "sensor"];
  return { time, raw, value, source, expected: null, margin: null, afterGap: false };
}
