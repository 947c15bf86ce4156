"""Plays back what a real Home Assistant answered; see tests/home_assistant/record_exchange.py."""

import json
from pathlib import Path

from tests.service.homeassistant.api.server import Server

RECORDING = Path(__file__).with_name("recorded.jsonl")


def stage_of(name):
    rows = map(json.loads, RECORDING.read_text().splitlines())
    return {key: value for stage, key, value in rows if stage == name}


class RecordedHome(Server):
    def __init__(self):
        super().__init__()
        self.results |= stage_of("start") | {"unsubscribe_events": None}
        self.results["mqtt/device/debug_info"] = self._debug_info

    def asked(self, kind):
        return [command for command in self.commands if command["type"] == kind]

    def play(self, name):
        """Go on to a later stage, and send the events that led to it."""
        stage = stage_of(name)
        self.results |= stage
        for event in stage["events"]:
            self.tell(event)
        for command in self.asked("subscribe_events"):
            registry = command["event_type"].removesuffix("_updated")
            if f"config/{registry}/list" in stage:
                self.send({"id": command["id"], "type": "event", "event": {}})

    def tell(self, event):
        subscription = self.asked("subscribe_entities")[-1]["id"]
        self.send({"id": subscription, "type": "event", "event": event})

    def answer(self, command):
        if command["type"] == "subscribe_entities":
            unwanted, states = command["exclude"]["entities"], self.results["snapshot"]
            event = {"a": {name: state for name, state in states.items() if name not in unwanted}}
        elif command["type"] == "render_template":
            event = {
                "result": [self.results["repeats"].get(e, 0) for e in command["variables"]["ids"]]
            }
        else:
            return super().answer(command)
        started = {"id": command["id"], "type": "result", "success": True, "result": None}
        return [started, {"id": command["id"], "type": "event", "event": event}]

    def _debug_info(self, command):
        return self.results[f"mqtt/device/debug_info {command['device_id']}"]
