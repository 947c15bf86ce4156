"""The real changes and the thermostat, in words and tables."""

from collections.abc import Iterator

from agent.wording import listing, printable
from devices_sim.drill.cells import (
    Cell,
    Section,
    delay,
    label,
    percent,
    share_cell,
    strict_tone_of,
    tone_of,
    typically,
)
from devices_sim.drill.heaters import HEATERS
from devices_sim.drill.real_changes import KINDS, SLOW_DRIFT
from devices_sim.drill.results import ChangeFigures, ChangeResults, LoopFigures, Results, Setup
from devices_sim.drill.thermostat import HONEST_CASES


def faulty_headlines(results: Results) -> Iterator[Cell]:
    if drift := results.changes and results.changes.kinds.get(SLOW_DRIFT):
        words = (
            f"of slow drifts were told{typically(drift.hours)}. "
            f"{percent(drift.wrong.value)} of their bad readings got through"
        )
        yield Cell(percent(drift.told.value), words, tone_of(drift.told.value))
    for heater, loop in results.thermostat.items():
        held = 1 - loop.faulty.off.value
        words = (
            f"of the time a thermostat ({heater}) still held its room. "
            f"On the sensor itself it was {percent(1 - loop.faulty.raw_off.value)}"
        )
        yield Cell(percent(held), words, tone_of(held))


def honest_headlines(results: Results) -> Iterator[Cell]:
    if honest := results.changes and results.changes.honest:
        words = (
            "of readings got through when a room really changed. "
            f"The sensor was blamed for {percent(honest.blamed.value)} of the changes"
        )
        yield Cell(percent(honest.right.value), words, strict_tone_of(honest.right.value))
    if lasting := results.changes and results.changes.lasting:
        words = f"of lasting changes were told{typically(lasting.hours)}"
        yield Cell(percent(lasting.told.value), words, tone_of(lasting.told.value))
    for heater, loop in results.thermostat.items():
        held = 1 - loop.honest.off.value
        words = f"of the time a thermostat ({heater}) did as well as on the sensor itself"
        yield Cell(percent(held), words, strict_tone_of(held))


def sections(results: Results) -> Iterator[Section]:
    if results.changes:
        yield _changes(results.changes, results.setup)
    for index, (heater, loop) in enumerate(results.thermostat.items()):
        cases = [(label(case), f, case in HONEST_CASES) for case, f in loop.cases.items()]
        cases += [("sound sensor", loop.honest, True), ("faulty sensor", loop.faulty, False)]
        note = (
            "Off: the per cent of two days in which the room was over 1.5 °C from where a sound "
            "sensor would have held it, and the worst distance. Raw: the same without hubtrust. "
            "Open loop: the per cent in which the estimate said that it cannot see the heater."
        )
        yield Section(
            f"A thermostat on the trusted value, with {HEATERS[heater].meaning}",
            "As above." if index else f"{note} {_rooms(results.setup)}",
            ["Case", "Tried", "Off", "Worst", "Raw off", "Raw worst", "Told", "Open loop"],
            [_loop_row(*case) for case in cases],
        )


def _changes(changes: ChangeResults, setup: Setup) -> Section:
    def row(name: str, f: ChangeFigures) -> list[Cell]:
        tone = "" if name == SLOW_DRIFT else strict_tone_of(f.right.value)
        values = share_cell(f.right, tone), share_cell(f.withheld), share_cell(f.wrong)
        incidents = share_cell(f.unusual), share_cell(f.faulty), Cell(delay(f.hours))
        tried = Cell(str(f.episodes))
        return [Cell(label(name)), tried, *values, *incidents, share_cell(f.unusable)]

    rows = [row(kind, figures) for kind, figures in changes.kinds.items() if kind != SLOW_DRIFT]
    last = (("all of these", changes.honest), (SLOW_DRIFT, changes.kinds.get(SLOW_DRIFT)))
    rows += [row(name, figures) for name, figures in last if figures]
    return Section(
        "When a room really changes",
        "In per cent, ± one standard error. The sensor is right, so its reading should pass. "
        "Unusual, Faulty: such an incident opened. Alarm: the whole home turned unusable. The last "
        f"row is the fault that looks the same: {KINDS[SLOW_DRIFT].meaning}. {_rooms(setup)}",
        ["Change", "Tried", "Right", "None", "Wrong", "Unusual", "Faulty", "After", "Alarm"],
        rows,
    )


def _loop_row(name: str, figures: LoopFigures, is_honest: bool) -> list[Cell]:
    tone = (strict_tone_of if is_honest else tone_of)(1 - figures.off.value)
    return [
        Cell(name),
        Cell(str(figures.episodes)),
        share_cell(figures.off, tone),
        Cell(f"{figures.worst:.1f} °C"),
        share_cell(figures.raw_off),
        Cell(f"{figures.raw_worst:.1f} °C"),
        share_cell(figures.told),
        Cell(f"{100 * figures.open_loop.value:.0f}"),
    ]


def _rooms(setup: Setup) -> str:
    names = listing([printable(name) for name in sorted(set(setup.trial_rooms))], 6)
    company = "with a simulated room-mate" if setup.room_mate else "as the only sensor in its room"
    return f"Tried on {names}, {company}."
