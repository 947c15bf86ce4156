"""Runs a drill: plans the episodes, plays the clean history, and branches each off on the way."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing

import numpy as np

from agent import __version__
from agent.engine import Engine
from agent.settings import Settings
from agent.wording import duration
from devices_sim.drill import plan, summary
from devices_sim.drill.branch import Branch, feed, forged_entries
from devices_sim.drill.clean import CleanRun, PeerSurvey
from devices_sim.drill.forgery import CROWD_KINDS, SENSOR_KINDS
from devices_sim.drill.history import DecodedHistory, Sensor
from devices_sim.drill.outcomes import AttackOutcome, FaultOutcome, score_attack, score_fault
from devices_sim.drill.plan import Episode, Planner
from devices_sim.drill.results import Results, Setup
from devices_sim.drill.transcript import Transcript
from devices_sim.drill.workers import play_all
from devices_sim.errors import SimulatorError
from devices_sim.home import DAY, HOUR

# Not a divisor of a day, so that every hour has its turn.
SURVEY_SECONDS = 5 * HOUR


class Drill:
    """Making one plans it, and raises `SimulatorError` if the history allows no episode.

    Faults strike `sensors`, and attacks any sensor of the history. `episodes` is the number for
    each sensor and kind of fault.
    """

    def __init__(
        self,
        history: DecodedHistory,
        settings: Settings,
        sensors: Sequence[Sensor],
        episodes: int | None = None,
        seed: int = 0,
    ) -> None:
        self._history, self._settings, self._sensors = history, settings, sensors
        planner = Planner(history, settings.slot, seed)
        count = episodes or plan.default_episodes(history, len(sensors))
        faults = [episode for sensor in sensors for episode in planner.faults(sensor, count)]
        if not faults:
            raise SimulatorError(
                "no sensor has a stretch in which a fault could be tried. That takes "
                f"{duration(planner.lead_in + plan.FAULT_SECONDS + plan.RECOVERY_SECONDS)} in a "
                f"row with a reading every {duration(plan.LONGEST_MEAN_GAP)} on average, and "
                "slots of a few hours at most"
            )
        attacks = planner.attacks(count * plan.ATTACKS_FOR_EACH_EPISODE)
        self.episodes = sorted(faults + attacks, key=lambda episode: episode.start)
        self.setup = Setup(
            version=__version__,
            start=history.start,
            end=history.end,
            devices=len(history.days),
            slot=settings.slot,
            profile=settings.profile.value,
            sensitivity=settings.checks.sensitivity.value,
            seed=seed,
            episodes=count,
            lead_in_days=round(planner.lead_in / DAY, 2),
        )

    def run(self, jobs: int = 1, on_episode: Callable[[Episode], None] | None = None) -> Results:
        history, slot = self._history, self._settings.slot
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
                if on_episode:
                    on_episode(episode)
        clean = CleanRun(history, playback.finish(), slot)
        fault_kinds = summary.by_kind(faults, SENSOR_KINDS).items()
        attack_kinds = summary.by_kind(attacks, CROWD_KINDS).items()
        return Results(
            setup=self.setup,
            clean=clean.figures(self._sensors),
            faults={kind: summary.fault_figures(some, clean) for kind, some in fault_kinds},
            mean=summary.fault_figures(faults, clean),
            attacks={kind: summary.attack_figures(some) for kind, some in attack_kinds},
            attacks_mean=summary.attack_figures(attacks) if attacks else None,
            sensors=[
                summary.sensor_figures(s, faults, clean, playback.survey) for s in self._sensors
            ],
        )


class _CleanPlayback:
    """The clean run, which is played only as far as the next branch needs."""

    def __init__(
        self, history: DecodedHistory, settings: Settings, sensors: Sequence[Sensor], lead_in: float
    ) -> None:
        self.survey = PeerSurvey(sensors)
        self._history, self._position = history, 0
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
        first, self._position = self._position, self._history.position(time)
        feed(self._engine, self._history.entries[first : self._position], self._transcript)
