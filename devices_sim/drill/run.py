"""Runs a drill: plans its parts, and plays them.

Faults and attacks branch off the clean run. A trial of one room brings new devices, and so has an
engine of its own, which learns once for all the trial's episodes.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from agent import __version__
from agent.engine import Engine
from agent.settings import Settings
from agent.wording import duration
from devices_sim.drill import plan, room_summary, summary
from devices_sim.drill.branch import Branch, feed, forged_entries
from devices_sim.drill.clean import CleanRun, PeerSurvey
from devices_sim.drill.forgery import CROWD_KINDS, SENSOR_KINDS, Forgery
from devices_sim.drill.history import DecodedHistory, Sensor
from devices_sim.drill.outcomes import AttackOutcome, FaultOutcome, score_attack, score_fault
from devices_sim.drill.plan import Episode, Planner
from devices_sim.drill.real_changes import ChangeTrial
from devices_sim.drill.results import Part, Results, Setup
from devices_sim.drill.rooms import ROOM_NEEDS, FloorPlan, Stretch
from devices_sim.drill.thermostat import ThermostatTrial
from devices_sim.drill.transcript import Transcript
from devices_sim.drill.workers import Playable, Result, play_all
from devices_sim.errors import SimulatorError
from devices_sim.home import DAY, HOUR

# Not a divisor of a day, so that every hour has its turn.
SURVEY_SECONDS = 5 * HOUR
DEFAULT_TRIALS = 5

Progress = Callable[[float], None]


CLEAN_RUN_PARTS = frozenset({Part.CLEAN, Part.FAULTS, Part.ATTACKS})


@dataclass(frozen=True)
class Scope:
    """What to play. `episodes` is for each sensor and kind of fault, and None fits it to the
    history. `trials` is the number of stretches in which a room changes or is heated.
    """

    parts: frozenset[Part] = frozenset(Part)
    episodes: int | None = None
    trials: int = DEFAULT_TRIALS
    heaters: tuple[str, ...] = ("radiator",)
    room_mate: bool = False
    seed: int = 0


class Drill:
    """Making one plans it, and raises `SimulatorError` if the history allows nothing to be tried.

    Faults strike `sensors`, trials their rooms, and attacks any sensor of the history.
    """

    def __init__(
        self, history: DecodedHistory, settings: Settings, sensors: Sequence[Sensor], scope: Scope
    ) -> None:
        self._history = history
        self._settings = settings
        self._sensors = sensors
        self._scope = scope
        planner = Planner(history, settings.slot, scope.seed)
        count = scope.episodes or plan.default_episodes(history, len(sensors))
        self.episodes = sorted(self._plan_episodes(planner, count), key=lambda e: e.start)
        stretches = self._plan_stretches(planner)
        seeds = plan.stream(scope.seed, "seeds").integers(2**32, size=len(stretches)).tolist()
        seeded = list(zip(stretches, seeds, strict=True))
        self.changes = [
            ChangeTrial(stretch, scope.room_mate, seed)
            for stretch, seed in (seeded if Part.CHANGES in scope.parts else ())
        ]
        self.loops = [
            ThermostatTrial(stretch, heater, scope.room_mate, seed)
            for heater in scope.heaters
            for stretch, seed in (seeded if Part.THERMOSTAT in scope.parts else ())
        ]
        self.setup = Setup(
            version=__version__,
            start=history.start,
            end=history.end,
            devices=len(history.days),
            slot=settings.slot,
            profile=settings.profile.value,
            sensitivity=settings.checks.sensitivity.value,
            seed=scope.seed,
            episodes=count,
            lead_in_days=round(planner.lead_in / DAY, 2),
            risk=settings.risk.value,
            parts=[part.value for part in Part if part in scope.parts],
            trial_rooms=[stretch.device for stretch in stretches],
            room_mate=scope.room_mate,
        )

    @property
    def seconds(self) -> float:
        """The simulated time that `run` will report as progress."""
        trials = sum(t.seconds for t in self.changes) + sum(t.seconds for t in self.loops)
        return trials + sum(episode.until - episode.start for episode in self.episodes)

    def run(self, jobs: int = 1, on_progress: Progress = lambda seconds: None) -> Results:
        results = Results(self.setup)
        if self._scope.parts & CLEAN_RUN_PARTS:
            results = self._play_episodes(jobs, on_progress)
        if changes := _played(self.changes, jobs, on_progress):
            results = replace(results, changes=room_summary.change_results(changes))
        by_heater = defaultdict(list)
        for trial, outcomes in zip(self.loops, _played(self.loops, jobs, on_progress), strict=True):
            by_heater[trial.heater].append(outcomes)
        loops = {heater: room_summary.loop_results(own) for heater, own in by_heater.items()}
        return replace(results, thermostat=loops)

    def _plan_episodes(self, planner: Planner, count: int) -> list[Episode]:
        episodes = []
        if Part.FAULTS in self._scope.parts:
            episodes = [e for sensor in self._sensors for e in planner.faults(sensor, count)]
            if not episodes:
                raise SimulatorError(
                    "no sensor has a stretch in which a fault could be tried. That takes "
                    f"{duration(planner.lead_in + plan.FAULT_SECONDS + plan.RECOVERY_SECONDS)} in "
                    f"a row with a reading every {duration(plan.LONGEST_MEAN_GAP)} on average, and "
                    "slots of a few hours at most"
                )
        if Part.ATTACKS in self._scope.parts:
            episodes += planner.attacks(count * plan.ATTACKS_FOR_EACH_EPISODE)
        return episodes

    def _plan_stretches(self, planner: Planner) -> list[Stretch]:
        if self._scope.parts <= CLEAN_RUN_PARTS:
            return []
        floor_plan = FloorPlan(self._history, self._settings)
        rooms = {room.sensor: room for room in floor_plan.rooms(self._sensors)}
        length = plan.FAULT_SECONDS + plan.RECOVERY_SECONDS
        stretches = [
            floor_plan.stretch(rooms[sensor], start - planner.lead_in, start, start + length)
            for sensor, start in planner.trials(list(rooms), self._scope.trials)
        ]
        if not stretches and not self._scope.parts & CLEAN_RUN_PARTS:
            raise SimulatorError(f"no room could be changed or heated. That takes {ROOM_NEEDS}")
        return stretches

    def _play_episodes(self, jobs: int, on_progress: Progress) -> Results:
        history = self._history
        slot = self._settings.slot
        playback = _CleanPlayback(
            history, self._settings, self._sensors, self.setup.lead_in_days * DAY
        )
        faults: list[FaultOutcome] = []
        attacks: list[AttackOutcome] = []
        with closing(play_all(playback.branches(self.episodes), jobs)) as transcripts:
            for episode, transcript in zip(self.episodes, transcripts, strict=True):
                if episode.is_attack:
                    attacks.append(score_attack(episode, transcript))
                else:
                    faults.append(score_fault(episode, transcript, slot))
                on_progress(episode.until - episode.start)
        clean = CleanRun(history, playback.finish(), slot)
        fault_kinds = summary.by_kind(faults, SENSOR_KINDS).items()
        attack_kinds = summary.by_kind(attacks, CROWD_KINDS).items()
        abrupt = [outcome for outcome in faults if outcome.episode.kind is not Forgery.RAMP]
        return Results(
            setup=self.setup,
            clean=clean.figures(self._sensors),
            faults={kind: summary.fault_figures(some, clean) for kind, some in fault_kinds},
            mean=summary.fault_figures(faults, clean) if faults else None,
            abrupt=summary.fault_figures(abrupt, clean) if abrupt else None,
            attacks={kind: summary.attack_figures(some) for kind, some in attack_kinds},
            attacks_mean=summary.attack_figures(attacks) if attacks else None,
            sensors=[
                summary.sensor_figures(s, faults, clean, playback.survey) for s in self._sensors
            ],
        )


class _Trial(Playable[Result], Protocol):
    @property
    def seconds(self) -> float: ...


def _played(trials: Sequence[_Trial[Result]], jobs: int, on_progress: Progress) -> list[Result]:
    found = []
    with closing(play_all(trials, jobs)) as results:
        for trial, result in zip(trials, results, strict=True):
            found.append(result)
            on_progress(trial.seconds)
    return found


class _CleanPlayback:
    """The clean run, which is played only as far as the next branch needs."""

    def __init__(
        self, history: DecodedHistory, settings: Settings, sensors: Sequence[Sensor], lead_in: float
    ) -> None:
        self.survey = PeerSurvey(sensors)
        self._history = history
        self._position = 0
        self._engine = Engine(settings, history.start, report_idle=False)
        self._transcript = Transcript(sensor.id for sensor in sensors)
        # Only times with traffic, since a history may have a gap of years.
        periods = np.unique(np.concatenate([s.times // SURVEY_SECONDS for s in sensors]))
        looks = ((periods + 1) * SURVEY_SECONDS).tolist()
        self._looks = [time for time in reversed(looks) if time >= history.start + lead_in]

    def branches(self, episodes: Sequence[Episode]) -> Iterator[Branch]:
        for episode in episodes:
            self._play_until(episode.start)
            watched = [] if episode.is_attack else [sensor.id for sensor in episode.forged]
            yield Branch.of(self._engine, forged_entries(self._history, episode), watched)

    def finish(self) -> Transcript:
        self._play_until(np.inf)
        self._transcript.observe(self._engine.finish())
        return self._transcript

    def _play_until(self, time: float) -> None:
        while self._looks and self._looks[-1] <= time:
            look = self._looks.pop()
            self._feed_until(look)
            self.survey.look(self._engine, look - SURVEY_SECONDS, look)
        self._feed_until(time)

    def _feed_until(self, time: float) -> None:
        first = self._position
        self._position = self._history.position(time)
        feed(self._engine, self._history.entries[first : self._position], self._transcript)
