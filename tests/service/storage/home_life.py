"""A small, fixed stretch of home traffic, for tests of the saved state.

`python -m tests.service.storage.home_life` writes the fixture of the newest state format from it.
"""

import json
import math
import random
import shutil
import tempfile
from pathlib import Path

from agent.engine import Engine, Reset
from agent.service.storage import schema
from agent.service.storage.persistence import Persistence
from agent.service.storage.store import Store
from agent.settings import Settings

DAY = 86_400
ATTACK = (3 * DAY, 3 * DAY + 7200)
MID_ATTACK = ATTACK[1] - 300
FIXTURES = Path(__file__).parent / "fixtures"
SETTINGS = Settings(slot=600, groups={"north": {"devices": ["room0", "room1", "room7"]}})


def messages(start, end):
    """Eight rooms report every ten minutes. Four of them lie during `ATTACK`."""
    for step in range(int(start // 600), int(end // 600) + 1):
        rng = random.Random(step)
        for room in range(8):
            time = step * 600 + 5 + room * 70
            warmth = 20 + room / 4 + math.sin(time * 2 * math.pi / DAY) + rng.gauss(0, 0.03)
            lie = 5 if room < 4 and ATTACK[0] <= time < ATTACK[1] else 0
            values = {"temperature": round(warmth + lie, 2), "humidity": round(90 - 2 * warmth, 1)}
            if start <= time < end:
                yield f"zigbee2mqtt/room{room}", json.dumps(values).encode(), False, time
            if start <= time + 1 < end and (lie or room == 7):
                yield (
                    f"monitor/room{room}/verdict",
                    b"compromised" if lie else b"ok",
                    False,
                    time + 1,
                )


def open_keeper(folder, settings=SETTINGS, **options):
    store = Store(folder, **options)
    return Persistence(settings, store, Engine, 0.0), store


def live(keeper, start, end):
    """Run the traffic as the service would, and return what is published."""
    published = []
    for message in messages(start, end):
        if news := keeper.engine.receive(*message):
            keeper.before_publishing(news)
            published += news
    news = keeper.engine.advance(end)
    keeper.before_publishing(news)
    return published + news


def write_fixture(path):
    """Stop during the attack, with a device that is ignored."""
    with tempfile.TemporaryDirectory() as folder:
        keeper, store = open_keeper(Path(folder))
        keeper.engine.receive("devices/neighbour/data", b"21", False, 0)
        keeper.before_publishing(keeper.engine.reset(Reset(device="neighbour", action="ignore"), 0))
        live(keeper, 0, MID_ATTACK)
        keeper.save_for_stop()
        shutil.copyfile(store.path, path)


if __name__ == "__main__":
    write_fixture(FIXTURES / f"state-format-{len(schema.MIGRATIONS)}.db")
