"""The rows of format 1, as one record for each device with its channels."""

from math import inf, isfinite, isnan, nan
from typing import Any

from agent.service.format_1 import checks
from agent.service.format_1.columns import COMPROMISED, DAY, OK, Arrays, Record, Row

Report = list[Any]

SAME_COLUMNS = (
    *("standing", "by_external", "outage", "trust", "joined", "last_vote", "last_seen"),
    *("deadline", "announced", "announced_trust"),
)
WARM_UP_SAMPLES = 48
# Certainty was not kept. The least one gives way to what the next message says.
GUESSED, PROVEN_FITS = 1, 12


def records_of(
    facts: Record, arrays: Arrays, distrusted: Record
) -> tuple[dict[int, Record], list[Report]]:
    """Return the devices by row, and their last readings where no built-in check has seen those.

    `distrusted` holds trust that may be newer than the arrays.
    """
    ids = facts["devices"]["ids"]
    records = {row: _device(row, facts, arrays) for row, name in enumerate(ids) if name is not None}
    _add_texts(records, facts["devices"])
    by_id = {record["id"]: record for record in records.values()}
    for name, trust in distrusted.items():
        if name not in by_id and trust is not None:
            by_id[name] = records[-len(by_id) - 1] = {"id": name, "channels": []}
            by_id[name]["state"] = {"last_seen": facts["now"]}
        if name in by_id:
            by_id[name]["state"] |= _distrust(trust)

    rows_of: dict[int, dict[str, int]] = {row: {} for row in records}
    heard = arrays["channels.heard"].tolist()
    # Of two channels with one name, only the later one lives on.
    for row in sorted(range(len(heard)), key=heard.__getitem__):
        if (field := facts["channels"][row]) is not None:
            rows_of[int(arrays["channels.device"][row])][field[0]] = row
    unscreened = []
    for row, record in records.items():
        fields = {own: facts["channels"][own] for own in sorted(rows_of[row].values())}
        unscreened += _add_channels(
            record, fields, arrays, distrusted.get(record["id"]) is not None
        )
    return records, unscreened


def _distrust(trust: float | None) -> Record:
    """Return what an entry of the table `distrusted` says. None is a distrust that has ended."""
    if trust is None:
        return {"trust": nan, "announced_trust": nan, "overrun": 0.0}
    return {"trust": trust, "announced_trust": trust}


def _device(row: int, facts: Record, arrays: Arrays) -> Record:
    old = Row(arrays, "devices.", row)
    judged = Row(arrays, "monitor.devices.", row)
    state = {name: old[name] for name in SAME_COLUMNS}
    state["overrun"] = old["gathered"]
    state["cadence"] = {name: old[name] for name in ("longest_gap", "last_outage", "gaps_seen")}
    state["warmed_up"] = judged.has("default") and judged["default"] == OK
    if old["standing"] == COMPROMISED:
        state["first_accused"] = state["last_accused"] = old["last_vote"]
        state["condemned"] = old["by_external"]
    return {"id": facts["devices"]["ids"][row], "state": state, "channels": []}


def _add_texts(records: dict[int, Record], saved: Record) -> None:
    for row, gateway in saved["gateways"]:
        records[row]["state"]["gateway"] = gateway
    for row, reason in saved["monitor_reasons"]:
        records[row]["state"]["external_reason"] = reason


def _add_channels(
    device: Record, fields: dict[int, list[str]], arrays: Arrays, is_distrusted: bool
) -> list[Report]:
    state = device["state"]
    unscreened = []
    watched = {row: Row(arrays, "monitor.", row) for row in fields}
    watched = {row: old for row, old in watched.items() if old.has("channels.value")}
    drifts = checks.drifts({(fields[row][0], fields[row][1]): old for row, old in watched.items()})
    for row, field in fields.items():
        plain = Row(arrays, "channels.", row)
        own: Record = {"raw": plain["latest"], "heard": plain["heard"]}
        own |= {"certainty": GUESSED, "fits": PROVEN_FITS}
        own["usual_gap"] = min(state["cadence"]["longest_gap"], DAY)
        if not isnan(state["trust"]):
            # Trust was kept by device, so each field starts with all that is held against it.
            own |= {"trust": state["trust"], "overrun": state["overrun"]}
            own["offences"] = int(is_distrusted)
        channel = {"field": field, "state": own, "checks": {}, "forecast": None}
        if row in watched and isfinite(checks.latest_sample(watched[row])[1]):
            barred = is_distrusted or state.get("condemned", False)
            _carry_over(channel, watched[row], drifts.get(field[0]), plain["flagged"], barred)
        elif isfinite(own["heard"]):
            # No check has seen it, so it becomes a report that waits for one.
            unscreened.append([device["id"], [len(device["channels"])], own["heard"], [own["raw"]]])
            own["heard"] = -inf
        device["channels"].append(channel)
    if gaps := [_mean_gap(old) for old in watched.values() if old["channels.age"]]:
        state["cadence"]["mean_gap"] = min(*gaps, state["cadence"]["longest_gap"])
    return unscreened


def _carry_over(
    channel: Record, old: Row, drift: Record | None, flagged: bool, barred: bool
) -> None:
    """Fill in what the built-in monitor knew."""
    own, (_, quantity, _, kind) = channel["state"], channel["field"]
    own["raw"], own["heard"] = checks.latest_sample(old)
    if old["channels.samples"]:
        own["value"] = old["channels.value"]
        own["measured"] = old["channels.heard"]
        own["usual_gap"] = min(max(own["usual_gap"], old["channels.usual_gap"]), DAY)
        # It starts as one that has only just warmed up, so its limits are as cautious as theirs.
        gap = _mean_gap(old)
        own["samples"] = int(min(old["channels.samples"], WARM_UP_SAMPLES, DAY / gap + 2))
        own["age"] = own["lesson_age"] = min(old["channels.age"], (own["samples"] - 1) * gap)
        channel["checks"] = checks.habits(old, quantity, kind)
        # This is no expected value. It only shows which step is the way back from a fault.
        channel["forecast"] = {"mean": old["channels.usual_value"]}

    faults = ({"jump": drift} if drift else {}) | checks.faults(old)
    for name, fault in faults.items():
        channel["checks"][name] = channel["checks"].get(name, {}) | fault
    if not (flagged or faults or barred):
        own |= {"good": own["raw"], "good_at": own["heard"]}
        own |= {"trusted_value": own["raw"], "source": "sensor"}
    elif flagged and not faults:
        own["heard"] = -inf  # no check of today would withhold it, so it counts as of unknown age


def _mean_gap(old: Row) -> float:
    gap: float = max(old["channels.age"], 1.0) / max(old["channels.samples"] - 1, 1)
    return gap
