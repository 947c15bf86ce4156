"""A drill's results in words and tables, which the terminal and the HTML report both show."""

from datetime import UTC, datetime
from typing import Literal, NamedTuple

from agent.wording import amount, counted, duration, listing, printable
from devices_sim.drill.forgery import SENSOR_KINDS, Forgery
from devices_sim.drill.plan import FULL_LEAD_IN
from devices_sim.drill.results import AttackFigures, FaultFigures, Results, SensorFigures
from devices_sim.drill.statistics import Statistic
from devices_sim.home import DAY, HOUR

Tone = Literal["", "good", "unsure", "bad"]

# Only for colours. A share of successes is good from the first of these, and bad below the second.
GOOD_SHARE, BAD_SHARE = 0.8, 0.5
# And so for a device's false incidents in a month, upwards.
FEW_INCIDENTS, MANY_INCIDENTS = 0.5, 2.0
MOST_INCIDENTS_SHOWN = 10
NOTHING = "-"

MEANINGS = {
    Forgery.OFFSET: "suddenly reads 3 °C or 12 % too high or low",
    Forgery.RAMP: "gets that far off over 12 hours",
    Forgery.FREEZE: "repeats one value",
    Forgery.NOISE: "scatters",
    Forgery.SPIKES: "is far off in one reading of 20",
    Forgery.ON_OFF: "is off for one hour in three",
    Forgery.DEAD: "sends nothing",
}


class Cell(NamedTuple):
    """`aside` is a detail in smaller type."""

    text: str
    aside: str = ""
    tone: Tone = ""


class Section(NamedTuple):
    """A table. One that `is_prose` ends in a column of sentences."""

    title: str
    note: str
    headings: list[str]
    rows: list[list[Cell]]
    is_prose: bool = False


def subtitle(results: Results) -> str:
    setup, attacks = results.setup, results.attacks_mean
    return (
        f"{counted(results.mean.episodes, 'fault')} and "
        f"{counted(attacks.episodes if attacks else 0, 'attack')} in "
        f"{duration(setup.end - setup.start)} of history from {counted(setup.devices, 'device')}, "
        f"{_moment(setup.start)} to {_moment(setup.end)} UTC. Slot {duration(setup.slot)}, "
        f"profile {setup.profile}, sensitivity {setup.sensitivity}, seed {setup.seed}."
    )


def headlines(results: Results) -> list[Cell]:
    """Return the few figures that matter most, each with the rest of its sentence."""
    mean, clean = results.mean, results.clean
    soon = "" if mean.hours is None else f", typically after {_delay(mean.hours)}"
    found = [
        Cell(_percent(mean.named.value), f"of faults were caught{soon}", _tone(mean.named.value)),
        Cell(
            _percent(mean.right.value),
            "of bad readings were replaced by a right value. "
            f"{_percent(mean.withheld.value)} gave none, "
            f"and {_percent(mean.wrong.value)} a wrong one",
            _tone(mean.right.value),
        ),
    ]
    if clean.incidents_per_month and clean.incidents_per_device_month:
        tone = _incident_tone(clean.incidents_per_device_month.value)
        words = "false incidents a month in this home, if its history holds no real fault"
        found.append(Cell(f"{clean.incidents_per_month.value:.1f}", words, tone))
    if attacks := results.attacks_mean:
        share = attacks.alarmed.value
        words = "of attacks on many devices at once raised the alarm"
        found.append(Cell(_percent(share), words, _tone(share)))
    return found


def remarks(results: Results) -> list[str]:
    found = []
    if alone := [_name(s) for s in results.sensors if not s.has_useful_peers]:
        found.append(
            f"No useful peers: {listing(alone, 12)}. For most of the time no other sensor predicts "
            "these well enough to stand in, so expect no value during a fault, and slow faults "
            "to be missed. A second sensor nearby would help."
        )
    if untried := [_name(s) for s in results.sensors if s.mean is None]:
        found.append(f"Too few readings in a row to try a fault: {listing(untried, 12)}.")
    if results.setup.lead_in_days * DAY < FULL_LEAD_IN:
        found.append(
            "The history is short, so these figures are rough, and describe a model that has had "
            "only days to learn. Drill again when you have a month."
        )
    if not results.attacks:
        found.append("No attack was tried: that takes three devices that report at the same time.")
    return found


def sections(results: Results) -> list[Section]:
    made = (_caught, _estimates, _faults, _attacks, _clean, _incidents)
    return [section for make in made if (section := make(results)).rows]


def _caught(results: Results) -> Section:
    def cell(figures: FaultFigures | None) -> Cell:
        if figures is None:
            return Cell(NOTHING)
        caught, tried = figures.episodes_named, figures.episodes
        tone: Tone = "good" if caught == tried else "unsure" if caught else "bad"
        return Cell(f"{caught}/{tried}", _delay(figures.hours, ""), tone)

    meanings = "; ".join(f"{_kind(kind)} {MEANINGS[kind]}" for kind in SENSOR_KINDS)
    return Section(
        "What would be caught, and how soon",
        f"Caught of tried, and the typical delay. Each fault lasts two days: {meanings}. "
        "A dash means that this fault would do no harm there, or could not be tried.",
        ["Sensor", *map(_kind, SENSOR_KINDS)],
        [
            [Cell(_name(sensor)), *(cell(sensor.faults.get(kind)) for kind in SENSOR_KINDS)]
            for sensor in results.sensors
        ],
    )


def _estimates(results: Results) -> Section:
    def row(sensor: SensorFigures) -> list[Cell]:
        mean, error, incidents = sensor.mean, sensor.estimate_error, sensor.incidents_per_month
        shares, miss, false = [Cell(NOTHING)] * 3, Cell(NOTHING), Cell(NOTHING)
        if mean:
            right, withheld, wrong = mean.right.value, mean.withheld.value, mean.wrong.value
            shares = [
                Cell(_percent(right), tone=_tone(right)),
                Cell(_percent(withheld)),
                Cell(_percent(wrong), tone=_tone(1 - wrong)),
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


def _faults(results: Results) -> Section:
    def row(name: str, f: FaultFigures) -> list[Cell]:
        shares = (f.incident, f.right, f.withheld, f.wrong, f.cleared, f.framed)
        delay = Cell(_delay(f.hours))
        return [Cell(name), Cell(str(f.episodes)), _share(f.named), delay, *map(_share, shares)]

    after = ["Incident", "Right", "None", "Wrong", "Cleared", "Framed"]
    return Section(
        "Faults, over all sensors",
        "In per cent, ± one standard error. Incident: one was opened. Cleared: the sensor was ok "
        "12 hours after its repair. Framed: another device was accused because of the fault.",
        ["Fault", "Tried", "Caught", "After", *after],
        [*(row(_kind(kind), f) for kind, f in results.faults.items()), row("mean", results.mean)],
    )


def _attacks(results: Results) -> Section:
    def row(name: str, f: AttackFigures) -> list[Cell]:
        delay = Cell(_delay(None if f.minutes is None else f.minutes / 60))
        return [
            Cell(name),
            Cell(str(f.episodes)),
            _share(f.alarmed),
            delay,
            _share(f.victims_named),
        ]

    rows = [row(_kind(kind), figures) for kind, figures in results.attacks.items()]
    return Section(
        "Attacks on many devices",
        "Two devices in five lie for six hours. The alarm is the group of all devices turning "
        "unusable. In per cent, ± one standard error.",
        ["Attack", "Tried", "Alarmed", "After", "Liars caught"],
        [*rows, row("mean", results.attacks_mean)] if results.attacks_mean else [],
    )


def _clean(results: Results) -> Section:
    clean = results.clean
    lines = (
        ("False incidents, for each device and month", clean.incidents_per_device_month, 1),
        ("The same for accusations, however brief", clean.accusations_per_device_month, 1),
        ("Readings withheld or replaced, %", clean.altered, 100),
        ("Readings inside the 95 % band, %", clean.coverage, 100),
        ("Time with the group of all devices not usable, %", clean.not_usable, 100),
    )
    return Section(
        "The history as it is",
        "With nothing injected, after the first two days; ± one standard error.",
        ["Measure", "Result"],
        [
            [Cell(words), Cell(f"{f.value * scale:.2f}", f"± {f.error * scale:.2f}")]
            for words, f, scale in lines
            if f is not None
        ],
    )


def _incidents(results: Results) -> Section:
    incidents = results.clean.incidents
    faulty = [incident for incident in incidents if incident["kind"] == "faulty"]
    shown = faulty[-MOST_INCIDENTS_SHOWN:]
    note = "The drill counts these as false, though some may be real."
    if len(shown) < len(faulty):
        note += f" They are the last {len(shown)} of {len(faulty):,}; --json has all."
    if others := len(incidents) - len(faulty):
        note += f" Not counted: {counted(others, 'incident')} of silence or a low battery."
    rows = [[Cell(_moment(i["time"])), Cell(printable(i["reason"], 600))] for i in shown]
    return Section("Incidents in that history", note, ["UTC", "Reason"], rows, is_prose=True)


def _name(sensor: SensorFigures) -> str:
    return printable(f"{sensor.device}:{sensor.field}")


def _kind(kind: str) -> str:
    return kind.replace("_", "-")


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def _share(share: Statistic) -> Cell:
    return Cell(f"{100 * share.value:.0f}", f"±{100 * share.error:.0f}")


def _delay(hours: float | None, never: str = NOTHING) -> str:
    return never if hours is None else duration(max(hours * HOUR, 1))


def _tone(share: float) -> Tone:
    return "good" if share >= GOOD_SHARE else "unsure" if share >= BAD_SHARE else "bad"


def _incident_tone(a_month: float) -> Tone:
    return "good" if a_month <= FEW_INCIDENTS else "unsure" if a_month <= MANY_INCIDENTS else "bad"


def _moment(epoch: float) -> str:
    return f"{datetime.fromtimestamp(epoch, UTC):%Y-%m-%d %H:%M}"
