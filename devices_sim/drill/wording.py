"""A drill's results in words and tables, which the terminal and the HTML report both show."""

from collections.abc import Iterator
from datetime import UTC, datetime

from agent.wording import amount, counted, duration, listing, printable
from devices_sim.drill import room_wording
from devices_sim.drill.cells import (
    NOTHING,
    Cell,
    Section,
    Tone,
    delay,
    label,
    percent,
    share_cell,
    tone_of,
    typically,
)
from devices_sim.drill.forgery import SENSOR_KINDS, Forgery
from devices_sim.drill.plan import FULL_LEAD_IN
from devices_sim.drill.results import (
    AttackFigures,
    CleanFigures,
    FaultFigures,
    Part,
    Results,
    SensorFigures,
)
from devices_sim.drill.rooms import ROOM_NEEDS
from devices_sim.home import DAY

# Only for colours: a device's false incidents in a month.
FEW_INCIDENTS, MANY_INCIDENTS = 0.5, 2.0
MAX_INCIDENTS_SHOWN = 10

MEANINGS = {
    Forgery.OFFSET: "suddenly reads 3 °C or 12 % too high or low",
    Forgery.RAMP: "gets that far off over 12 hours",
    Forgery.FREEZE: "repeats one value",
    Forgery.NOISE: "scatters",
    Forgery.SPIKES: "is far off in one reading of 20",
    Forgery.ON_OFF: "is off for one hour in three",
    Forgery.DEAD: "sends nothing",
}


def subtitle(results: Results) -> str:
    setup = results.setup
    counts = {
        "fault": results.mean.episodes if results.mean else 0,
        "attack": results.attacks_mean.episodes if results.attacks_mean else 0,
        "room trial": len(setup.trial_rooms),
    }
    tried = listing([counted(count, noun) for noun, count in counts.items() if count])
    return (
        f"{tried or 'Nothing added'} in "
        f"{duration(setup.end - setup.start)} of history from {counted(setup.devices, 'device')}, "
        f"{_moment(setup.start)} to {_moment(setup.end)} UTC. Slot {duration(setup.slot)}, "
        f"profile {setup.profile}, risk {setup.risk}, sensitivity {setup.sensitivity}, "
        f"seed {setup.seed}."
    )


def headlines(results: Results) -> dict[str, list[Cell]]:
    """Return the few figures that matter most on each side, with the rest of their sentences."""
    sides = {
        "When a sensor is wrong": [
            *_fault_headlines(results),
            *room_wording.faulty_headlines(results),
            *_attack_headlines(results),
        ],
        "When the sensors are right": [
            *room_wording.honest_headlines(results),
            *(_clean_headlines(results.clean) if results.clean else ()),
        ],
    }
    return {side: cells for side, cells in sides.items() if cells}


def _fault_headlines(results: Results) -> Iterator[Cell]:
    if faults := results.abrupt:
        named = faults.named.value
        right = faults.right.value
        words = f"of abrupt faults were caught{typically(faults.hours)}"
        yield Cell(percent(named), words, tone_of(named))
        words = (
            "of their bad readings were replaced by a right value. "
            f"{percent(faults.withheld.value)} gave none, "
            f"and {percent(faults.wrong.value)} a wrong one"
        )
        yield Cell(percent(right), words, tone_of(right))


def _attack_headlines(results: Results) -> Iterator[Cell]:
    if attacks := results.attacks_mean:
        share = attacks.alarmed.value
        words = "of attacks on many devices at once raised the alarm"
        yield Cell(percent(share), words, tone_of(share))


def _clean_headlines(clean: CleanFigures) -> Iterator[Cell]:
    lines = (
        (
            clean.incidents_per_month,
            clean.incidents_per_device_month,
            "false incidents a month in this home, if its history holds no real fault",
        ),
        (
            clean.unusual_per_month,
            clean.unusual_per_device_month,
            "notices a month say that a reading is unusual",
        ),
    )
    for in_the_home, for_a_device, words in lines:
        if in_the_home and for_a_device:
            yield Cell(f"{in_the_home.value:.1f}", words, _incident_tone(for_a_device.value))


def remarks(results: Results) -> list[str]:
    found = []
    parts = results.setup.parts
    if alone := [_name(s) for s in results.sensors if not s.has_useful_peers]:
        found.append(
            f"No useful peers: {listing(alone, 12)}. For most of the time no other sensor predicts "
            "these well enough to stand in, so expect no value during a fault, and slow faults "
            "to be missed. A second sensor nearby would help."
        )
    untried = [_name(s) for s in results.sensors if s.mean is None]
    if untried and Part.FAULTS in parts:
        found.append(f"Too few readings in a row to try a fault: {listing(untried, 12)}.")
    if results.setup.lead_in_days * DAY < FULL_LEAD_IN:
        found.append(
            "The history is short, so these figures are rough, and describe a model that has had "
            "only days to learn. Drill again when you have a month."
        )
    if {Part.CHANGES, Part.THERMOSTAT} & set(parts) and not results.setup.trial_rooms:
        found.append(f"No room was changed or heated: that takes {ROOM_NEEDS}.")
    if Part.ATTACKS in parts and not results.attacks:
        found.append("No attack was tried: that takes three devices that report at the same time.")
    return found


def sections(results: Results) -> list[Section]:
    made = []
    if results.mean:
        made += [_caught(results), _estimates(results), _faults(results.faults, results.mean)]
    made += [_attacks(results), *room_wording.sections(results)]
    if results.clean:
        made += [_clean(results.clean), _incidents(results.clean)]
    return [section for section in made if section.rows]


def _caught(results: Results) -> Section:
    def cell(kind: Forgery, figures: FaultFigures | None) -> Cell:
        if figures is None:
            return Cell(NOTHING)
        caught, hours, tried = figures.episodes_named, figures.hours, figures.episodes
        if kind is Forgery.RAMP:
            caught, hours = figures.episodes_told, figures.told_hours
        tone: Tone = "good" if caught == tried else "unsure" if caught else "bad"
        return Cell(f"{caught}/{tried}", delay(hours, ""), tone)

    meanings = "; ".join(f"{label(kind)} {MEANINGS[kind]}" for kind in SENSOR_KINDS)
    return Section(
        "What would be caught, and how soon",
        f"Caught of tried, and the typical delay. Each fault lasts two days: {meanings}. "
        "A ramp looks like a room that changes, so it counts once you are told of it. "
        "A dash means that this fault would do no harm there, or could not be tried.",
        ["Sensor", *map(label, SENSOR_KINDS)],
        [
            [Cell(_name(sensor)), *(cell(kind, sensor.faults.get(kind)) for kind in SENSOR_KINDS)]
            for sensor in results.sensors
        ],
    )


def _estimates(results: Results) -> Section:
    def row(sensor: SensorFigures) -> list[Cell]:
        mean, error, incidents = sensor.mean, sensor.estimate_error, sensor.incidents_per_month
        shares = [Cell(NOTHING)] * 3
        miss = Cell(NOTHING)
        false = Cell(NOTHING)
        if mean:
            right = mean.right.value
            withheld = mean.withheld.value
            wrong = mean.wrong.value
            shares = [
                Cell(percent(right), tone=tone_of(right)),
                Cell(percent(withheld)),
                Cell(percent(wrong), tone=tone_of(1 - wrong)),
            ]
        if error:
            typical = amount(error.median, printable(sensor.unit), 2)
            miss = Cell(typical, f"({amount(error.ninth_decile, '', 2)})")
        if incidents:
            tone = _incident_tone(incidents.value)
            false = Cell(f"{incidents.value:.1f}", f"±{incidents.error:.1f}", tone)
        peers = Cell("no useful peers", tone="unsure")
        if sensor.has_useful_peers:
            peers = Cell(", ".join(map(printable, sensor.peers)))
        return [Cell(_name(sensor)), *shares, miss, false, peers]

    return Section(
        "What automations would get",
        "In place of a bad reading: a right value (within 1.5 °C or 6 % of the truth), none, or a "
        "wrong one. The estimate's error is the typical one, and in brackets what nine in ten stay "
        "within. False incidents are those of the whole device, ± one standard error.",
        ["Sensor", "Right", "None", "Wrong", "Estimate's error", "False a month", "Estimated from"],
        [row(sensor) for sensor in results.sensors],
        is_prose=True,
    )


def _faults(kinds: dict[str, FaultFigures], mean: FaultFigures) -> Section:
    def row(name: str, f: FaultFigures) -> list[Cell]:
        shares = (f.incident, f.unusual, f.right, f.withheld, f.wrong, f.cleared, f.framed)
        caught = [share_cell(f.named), Cell(delay(f.hours))]
        return [Cell(name), Cell(str(f.episodes)), *caught, *map(share_cell, shares)]

    after = ["Incident", "Unusual", "Right", "None", "Wrong", "Cleared", "Framed"]
    return Section(
        "Faults, over all sensors",
        "In per cent, ± one standard error. Incident: one called the sensor faulty or silent. "
        "Unusual: one said that it is the room or the sensor. Cleared: the sensor was ok 12 hours "
        "after its repair. Framed: another device was accused because of the fault.",
        ["Fault", "Tried", "Caught", "After", *after],
        [*(row(label(kind), f) for kind, f in kinds.items()), row("mean", mean)],
    )


def _attacks(results: Results) -> Section:
    def row(name: str, f: AttackFigures) -> list[Cell]:
        after = Cell(delay(None if f.minutes is None else f.minutes / 60))
        return [
            Cell(name),
            Cell(str(f.episodes)),
            share_cell(f.alarmed),
            after,
            share_cell(f.victims_named),
            share_cell(f.told),
        ]

    rows = [row(label(kind), figures) for kind, figures in results.attacks.items()]
    return Section(
        "Attacks on many devices",
        "Two devices in five lie for six hours. The alarm is the group of all devices turning "
        "unusable. Told: by the alarm or an incident. In per cent, ± one standard error.",
        ["Attack", "Tried", "Alarmed", "After", "Liars caught", "Told"],
        [*rows, row("mean", results.attacks_mean)] if results.attacks_mean else [],
    )


def _clean(clean: CleanFigures) -> Section:
    lines = (
        ("False incidents, for each device and month", clean.incidents_per_device_month, 1),
        ("The same for accusations, however brief", clean.accusations_per_device_month, 1),
        ("The same for notices of an unusual reading", clean.unusual_per_device_month, 1),
        ("Readings withheld or replaced, %", clean.altered, 100),
        ("Readings inside the 95 % band, %", clean.coverage, 100),
        ("Time with the group of all devices not usable, %", clean.not_usable, 100),
    )
    return Section(
        "The history as it is",
        "With nothing added, after the first two days; ± one standard error.",
        ["Measure", "Result"],
        [
            [Cell(words), Cell(f"{f.value * scale:.2f}", f"± {f.error * scale:.2f}")]
            for words, f, scale in lines
            if f is not None
        ],
    )


def _incidents(clean: CleanFigures) -> Section:
    counted_ones = [i for i in clean.incidents if i["kind"] in ("faulty", "unusual")]
    shown = counted_ones[-MAX_INCIDENTS_SHOWN:]
    note = "The drill counts the faulty ones as false, though some may be real."
    if len(shown) < len(counted_ones):
        note += f" These are the last {len(shown)} of {len(counted_ones):,}; --json has all."
    if others := len(clean.incidents) - len(counted_ones):
        note += f" Not counted: {counted(others, 'incident')} of silence or a low battery."
    rows = [
        [Cell(_moment(i["time"])), Cell(i["kind"]), Cell(printable(i["reason"], 600))]
        for i in shown
    ]
    return Section("Incidents in that history", note, ["UTC", "Kind", "Reason"], rows, True)


def _name(sensor: SensorFigures) -> str:
    return printable(f"{sensor.device}:{sensor.field}")


def _incident_tone(a_month: float) -> Tone:
    return "good" if a_month <= FEW_INCIDENTS else "unsure" if a_month <= MANY_INCIDENTS else "bad"


def _moment(epoch: float) -> str:
    return f"{datetime.fromtimestamp(epoch, UTC):%Y-%m-%d %H:%M}"
