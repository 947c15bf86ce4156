// What an estimate rests on, in words.

const BASES = {
  offset: "its corrected reading",
  room: "other sensors in its room",
  heater: "its room's heater and other rooms",
  peers: "sensors that usually move with it",
  smoothed: "its smoothed reading",
  switch: "its switch, which is off",
  held: "its last good reading",
};

export const OPEN_LOOP =
  "This estimate does not show what the room's heater does, so do not let it run a thermostat.";

export const basisOf = ({ basis }) => (basis in BASES ? `from ${BASES[basis]}` : null);
