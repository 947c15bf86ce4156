"""Starts everything, plays a story and cleans up."""

import sys
import time
from collections.abc import Iterator
from itertools import islice
from queue import SimpleQueue

from devices_sim.connection import Broker, Connection
from devices_sim.demo.attack_observer import HUB, AttackObserver
from devices_sim.demo.brokers import start_broker
from devices_sim.demo.change_observer import ChangeObserver
from devices_sim.demo.display import Display
from devices_sim.demo.fault_observer import FaultObserver
from devices_sim.demo.processes import LOOPBACK, Processes, free_port
from devices_sim.demo.stories import Story
from devices_sim.errors import SimulatorError
from devices_sim.publisher import Publisher
from devices_sim.traffic import Slot

# On a busy machine the agent lags, so honest traffic goes on this long before a story has failed.
CATCH_UP_SECONDS = 10.0


def run_demo(story: Story, *, embedded: bool = False, keep_running: bool = False) -> int:
    """Return the exit status, or raise `SimulatorError` if the story did not happen."""
    with Processes() as processes:
        demo = Demo(story, processes)
        try:
            demo.play(embedded=embedded, keep_running=keep_running)
        except Exception:
            # A signal also reaches the children and the terminal, whose errors are then no news.
            if processes.signal_number is None:
                raise
    return 0 if demo.happened else 128 + (processes.signal_number or 0)


class Demo:
    def __init__(self, story: Story, processes: Processes) -> None:
        self.happened = False
        self._story = story
        self._processes = processes
        self._attack = AttackObserver(story)
        simulation = story.simulation
        sensor = FaultObserver(simulation, simulation.faults[0]) if simulation.faults else None
        room = ChangeObserver(simulation, simulation.changes[0]) if simulation.changes else None
        self._sensors = [observer for observer in (sensor, room) if observer]
        self._display = Display(self._attack, sensor=sensor, room=room)
        self._inbox: SimpleQueue[tuple[str, bytes]] = SimpleQueue()

    def play(self, *, embedded: bool, keep_running: bool) -> None:
        story = self._story
        say = self._display.say
        say(story.summary, "bold")
        broker, kind = start_broker(self._processes, embedded=embedded)
        say(f"Broker    {broker} ({kind})")
        with self._display, Connection(broker) as connection:
            connection.listen(f"hubtrust/{HUB}/#", lambda *message: self._inbox.put(message))
            page = self._start_agent(broker)
            say(f"Web page  {page}\n")
            slots = Publisher(connection, story.speed).play(story.simulation)
            self._follow(islice(slots, story.slots))
            deadline = time.monotonic() + CATCH_UP_SECONDS
            while self._first_failure() and time.monotonic() < deadline:
                self._follow(islice(slots, 1))
            if failure := self._first_failure():
                raise SimulatorError(f"the demo did not go as it should: {failure}")
            self.happened = True
            say("")
            for sensor in self._sensors:
                say(sensor.conclusion(), "bold")
            afterwards = "was not fooled when the attacker lay low"
            if story.may_recover:
                afterwards = "did not believe it again at once"
            say(
                "The agent trusted the honest fleet, raised the alert under attack, "
                f"and {afterwards}.",
                "bold",
            )
            if keep_running:
                say(f"Honest traffic goes on; the page is at {page}. Ctrl-C ends the demo.")
                self._follow(slots)

    def _first_failure(self) -> str | None:
        failures = [sensor.first_failure() for sensor in self._sensors]
        return next(filter(None, failures), self._attack.first_failure())

    def _start_agent(self, broker: Broker) -> str:
        """Start the agent, wait until it listens, and return its page's address."""
        simulation = self._story.simulation
        folder = self._processes.folder
        web = f"{LOOPBACK}:{free_port()}"
        flags = {
            "broker": broker,
            "state-dir": folder / "state",
            "web": web,
            "hub": HUB,
            "slot": simulation.slot_seconds,
            "monitor": "external" if simulation.monitor else "builtin",
        }
        command = [sys.executable, "-m", "agent", "run"]
        command += [f"--{name}={value}" for name, value in flags.items()]
        self._processes.start("agent", command, HUBTRUST_TIME_SCALE=f"{self._story.speed:g}")

        def is_online() -> bool:
            self._read_inbox()
            return self._attack.online

        self._processes.wait_for("agent", is_online)
        return f"http://{web}/"

    def _follow(self, slots: Iterator[Slot]) -> None:
        for slot in slots:
            self._processes.check()
            # What is in the inbox answers earlier slots, so it is read before the stage moves on.
            self._read_inbox()
            events = self._attack.sent(slot.number)
            events += [event for sensor in self._sensors for event in sensor.sent(slot)]
            self._display.refresh()
            for event in events:
                self._display.tell(event)

    def _read_inbox(self) -> None:
        while not self._inbox.empty():
            message = self._inbox.get()
            events = self._attack.heard(*message)
            events += [event for sensor in self._sensors for event in sensor.heard(*message)]
            for event in events:
                if self._attack.slot:
                    self._display.tell(event)
