"""A brief engine, as behind a replay's summary, must judge exactly as a full one does."""

from functools import partial
from itertools import groupby

from agent.engine import Engine
from tests.engine.home import DAY, HOUR, Home, shifted, silent


def story(brief):
    home = Home(make=partial(Engine, brief=brief))
    home.live(3 * DAY)
    home.live(6 * HOUR, hall=shifted(8), den=silent)
    home.live(6 * HOUR)
    return home


def changes_of_source(home, device):
    told = [(v["time"], v["fields"]["temperature"]) for v in home.payloads("values", device)]
    return [next(spell) for _, spell in groupby(told, key=lambda each: each[1]["source"])]


def test_it_leaves_out_only_values_whose_source_stays():
    full, brief = story(brief=False), story(brief=True)
    for subject in ("trust", "alert", "device", "device_trust", "incident"):
        assert brief.payloads(subject) == full.payloads(subject) != []
    for device in ("hall", "den"):
        assert len(changes_of_source(full, device)) >= 3
        assert changes_of_source(brief, device) == changes_of_source(full, device)
    assert len(brief.payloads("values", "study")) == 1
    assert not brief.payloads("value")
