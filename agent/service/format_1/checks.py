"""What the monitor of format 1 knew of a channel, as the state of format 2's checks."""

from math import exp, isfinite

from agent.service.format_1.columns import Record, Row

SUSPECT, FAIL = 2, 3
RANGE_BIT, _, MISSING_BIT, JUMP_BIT, NOISE_BIT, FROZEN_BIT, DRIFT_BIT, _ = (2**n for n in range(8))
# The quantities whose steps were followed.
SMOOTH = ("temperature", "humidity", "pressure", "co2")
# Format 1 had one bit for a value out of range and for these error codes.
CODES = (85.0, 65.535, 327.67, 655.35, 3276.7, 6553.5, 32767.0, 65535.0)
BLANKS_TO_FAIL = 3
NOISE_COUNT = 2.6
SETBACKS_TO_FAIL = 2.2
# The age of a drift was not kept. It took about this long to show.
DRIFT_SECONDS = 14_400.0


def habits(old: Row, quantity: str, kind: str) -> dict[str, Record]:
    """Return what the channel had shown that it can do, so that it needs no new warm-up."""
    if kind == "counter":
        counter = {
            "total": old["channels.value"],
            "largest_gain": old["counters.largest"],
            "top_rate": old["counters.pace"],
            "changes": int(old["channels.changes"]),
            "seconds": _or_zero(old["channels.heard"] - old["channels.changed"]),
        }
        return {"counter": counter}
    if quantity not in SMOOTH:
        return {}

    def envelope(*names: str) -> Record:
        return {"level": max(old[f"jumps.{name}"] for name in names)}

    steps = {
        "rises": envelope("rise"),
        "falls": envelope("fall"),
        "lasting": envelope("lone_rise", "lone_fall"),
    }
    # Stillness is measured otherwise now. That check waits for enough changes by itself.
    return {"jump": steps, "noise": {"reversals": envelope("swing")}, "frozen": {}}


def faults(old: Row) -> dict[str, Record]:
    """Return what was held against the channel, apart from a drift."""
    bits = old["channels.faults"]
    found = dict[str, Record]()
    if bits & RANGE_BIT and old["validity.troubled"] == latest_sample(old)[1]:
        is_code = round(old["validity.refused"], 3) in CODES
        found["code" if is_code else "range"] = {"flag": FAIL}
    if bits & MISSING_BIT:
        blanks = int(old["validity.blanks"])
        found["missing"] = {"flag": FAIL if blanks >= BLANKS_TO_FAIL else SUSPECT, "blanks": blanks}
    if old["jumps.phase"] and (bits | old["channels.shown"]) & JUMP_BIT:
        seconds = old["channels.heard"] - old["jumps.since"]
        flag = FAIL if bits & JUMP_BIT else SUSPECT
        found["jump"] = _offset(flag, old["jumps.origin"], old["jumps.offset"], seconds)
    if bits & NOISE_BIT:
        found["noise"] = {"flag": FAIL, "count": NOISE_COUNT, "swing": old["jumps.last_swing"]}
    if bits & FROZEN_BIT and old["channels.changed"] <= old["frozen.stuck_at"]:
        found["frozen"] = {"flag": FAIL, "seconds": max(old["frozen.runs"][0], 1.0)}
    if counter := _counter_fault(old):
        found["counter"] = counter
    return found


def _counter_fault(old: Row) -> Record:
    setbacks = old["counters.setbacks"]
    if old["counters.leaping"]:
        return {"flag": FAIL, "total": old["counters.before_leap"], "leap": old["counters.leap"]}
    found: Record = {"flag": FAIL, "setbacks": setbacks} if setbacks > SETBACKS_TO_FAIL else {}
    if old["counters.withheld"]:
        return {"flag": SUSPECT, "total": old["counters.before_drop"], **found}
    return found


def drifts(channels: dict[tuple[str, str], Row]) -> dict[str, Record]:
    """Take a device's channels by name and quantity, and return the drifted ones as offsets.

    Format 2 follows a drift by its model, which a faulty channel cannot join. An offset from a
    known level needs no model, and ends as a drift does: when the reading returns.
    """
    found = {}
    for (name, quantity), old in channels.items():
        if not old["channels.faults"] & DRIFT_BIT:
            continue
        culprit = name
        reading = old["channels.value"]
        usual = old["drift.baseline"]
        if quantity == "humidity" and (partner := _thermometer(name, channels)):
            # It was the dew point that drifted. Blame the sensor that explains most of that.
            thermometer = channels[partner, "temperature"]
            departure = old["drift.departure"]
            warmth, usual_warmth = thermometer["channels.value"], thermometer["drift.baseline"]
            if (warmth - usual_warmth) * departure > departure**2 / 2:
                culprit = partner
                reading = warmth
                usual = usual_warmth
            else:
                usual = 100 * _vapour_pressure(usual) / _vapour_pressure(warmth)
        if isfinite(usual) and usual != reading:
            found[culprit] = _offset(FAIL, usual, reading - usual, DRIFT_SECONDS)
    return found


def _vapour_pressure(celsius: float) -> float:
    """Return it for saturated air, but for a factor, by the Magnus formula."""
    bounded = min(max(celsius, -60.0), 150.0)
    return exp(17.62 * bounded / (243.12 + bounded))


def _thermometer(hygrometer: str, channels: dict[tuple[str, str], Row]) -> str | None:
    thermometers = [name for name, quantity in channels if quantity == "temperature"]
    if len(thermometers) == sum(quantity == "humidity" for _, quantity in channels) == 1:
        return thermometers[0]
    namesake = hygrometer.replace("humidity", "temperature")
    return namesake if namesake in thermometers else None


def _offset(flag: int, before: float, size: float, seconds: float) -> Record:
    return {"flag": flag, "before": before, "size": size, "seconds": seconds}


def latest_sample(old: Row) -> tuple[float, float]:
    """Return the last sample and its time, whether or not it was valid. Both may be NaN."""
    troubled = old["validity.troubled"]
    if isfinite(troubled) and not troubled < old["channels.heard"]:
        return (float("nan") if old["validity.blanks"] else old["validity.refused"]), troubled
    return old["channels.value"], old["channels.heard"]


def _or_zero(number: float) -> float:
    return number if isfinite(number) else 0.0
