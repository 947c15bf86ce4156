// Each room with its sensors and its heater. Sensors of one room vouch for each other.

import { addressOf } from "./address.js";
import { inUse } from "./devices.js";
import { byId, html, update } from "./dom.js";
import { counted, measurement, named, nameOf, percent } from "./format.js";
import { badge, troubleOf } from "./marks.js";

const UNFOLDED = 12;
const ORIGINS = { setting: null, area: null, names: "guessed from names" };

export function drawRooms(model) {
  const { rooms, overview } = model;
  byId("rooms").hidden = !rooms.length;
  const tiles = rooms.map((room) => tile(room, model));
  const rest = tiles.splice(UNFOLDED);
  update(
    byId("rooms"),
    html(
      "div",
      { class: "heading" },
      html("h2", { id: "rooms-title" }, `Rooms${overview.mode === "replay" ? " at the end" : ""}`),
    ),
    html("ul", { class: "tiles" }, tiles),
    rest.length > 0 &&
      html(
        "details",
        {},
        html("summary", {}, counted(rest.length, "more room")),
        html("ul", { class: "tiles" }, rest),
      ),
  );
}

function tile({ name, origin, sensors, heaters }, model) {
  return html(
    "li",
    { "data-key": name },
    html("h3", {}, named(name), ORIGINS[origin] && html("span", { class: "aside" }, ORIGINS[origin])),
    sensors.map((each) => sensor(each, model)),
    heaters.map((each) => heater(each, model)),
  );
}

function sensor(found, { group, incidents, stale }) {
  const incident = incidents.open.find((each) => each.device === found.device);
  return html(
    "div",
    { "data-key": found.device },
    html("a", { href: addressOf(group.name, found.device) }, nameOf(found)),
    incident && !stale && badge(troubleOf(incident)),
    !stale && inUse(found.values),
  );
}

function heater(found, { stale }) {
  const { set_point: setPoint, output } = found;
  const doing = { 0: "off", 1: "heating" }[output] ?? `heating at ${percent(output, 1)}`;
  const facts = [
    output !== null && doing,
    setPoint !== null && `set to ${measurement(setPoint, { unit: "°C" })}`,
  ].filter((fact) => fact);
  return html(
    "div",
    { "data-key": `heater ${found.device}`, class: `heater${output > 0 && !stale ? " on" : ""}` },
    html("span", {}, "Heater: ", nameOf(found)),
    !stale && html("p", {}, facts.join(", ") || "its state is not known"),
  );
}
