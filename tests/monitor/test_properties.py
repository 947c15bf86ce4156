"""What must hold in any home, tried on homes that a seed makes up."""

import random

import pytest

from agent.engine import Engine
from agent.service.storage.persistence import Persistence
from agent.service.storage.store import Store
from tests.monitor.dwelling import (
    ROOMS,
    Dwelling,
    Radiator,
    Sensor,
    dead,
    frozen,
    lagged,
    off_by,
    plain_home,
    ramp,
    reads,
    settled,
)
from tests.running import in_full

SEEDS = [0, 1, *in_full(*range(2, 20))]


def stir(home, rng):
    """Let three rooms go up to 12 °C astray, by no more than 3 °C an hour."""
    for room in rng.sample(ROOMS, 3):
        size = rng.choice([-1, 1]) * rng.uniform(2, 12)
        shape = rng.choice([lagged, ramp])
        home.change(room, shape(size, abs(size) / rng.uniform(0.3, 3), rng.uniform(2, 40)))
    return home


def any_fault(rng):
    step, noise = rng.choice([-1, 1]) * rng.uniform(3, 14), random.Random(rng.random())
    faults = [dead, frozen(), reads(85), reads(None), off_by(step), off_by(ramp(step, 12))]
    return rng.choice([*faults, off_by(lambda _: noise.gauss(0, 2))])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_reading_that_moves_smoothly_is_never_replaced(seed):
    rng, home = random.Random(seed), plain_home()
    home.live(rng.randrange(12))
    assert not stir(home, rng).live(48).harm


@pytest.mark.parametrize("seed", SEEDS)
def test_nor_while_the_model_learns(seed):
    rng, home = random.Random(seed), Dwelling(seed=seed)
    assert not home.live(rng.randrange(1, 48)).harm
    assert not stir(home, rng).live(30).harm


@pytest.mark.parametrize("seed", SEEDS)
def test_a_fault_hides_no_other_sensor_and_its_estimate_is_bounded(seed):
    rng, home = random.Random(seed), plain_home()
    broken, *sound = rng.sample(ROOMS, len(ROOMS))
    spell = stir(home, rng).spoil(broken, any_fault(rng)).live(48)
    assert {device for device, _ in spell.hidden} <= {broken}
    for step, sample in enumerate(spell.of(broken)):
        field, others = sample.field, [spell.of(room)[step].sent for room in sound]
        assert (field["value"] is None) == (field["source"] == "none")
        if field["source"] == "estimate":
            possible = [*others, sample.truth, 17, 24]  # the last two span its usual life
            assert min(possible) - 3 <= field["value"] <= max(possible) + 3


@settled
def full_home():
    sensors = {name: Sensor(name) for name in ROOMS} | {"shelf": Sensor("hall", heartbeat=1)}
    rooms = {"Study": ["study", "trv"], "Hall": ["hall", "shelf"]}
    return Dwelling(sensors, {"trv": Radiator("study", "study")}, rooms=rooms)


def restart(home, folder):
    settings, store = home.engine.settings, Store(folder)
    Persistence(settings, store, lambda *_: home.engine, 0.0).save_for_stop()
    store.release()
    store = Store(folder)
    home.engine = Persistence(
        settings, store, lambda *made: Engine(*made, report_idle=False), 0
    ).engine
    store.release()


@pytest.mark.parametrize("seed", SEEDS)
def test_restarts_amid_faults_changes_and_commands_change_nothing(seed, tmp_path):
    def publications(restarts):
        rng, home, published = random.Random(seed), full_home(), []
        stir(home, rng).spoil("study", any_fault(rng)).spoil("hall", any_fault(rng))
        for stretch in range(6):
            if stretch == 3:
                word = rng.choice([{}, {"action": "confirm"}, {"hours": 8}])
                home.command(device=rng.choice(ROOMS), **word)
            published += home.live(rng.randrange(1, 60) / 6).published
            if restarts:
                restart(home, tmp_path / str(stretch))
        return [one for one in published if one.subject in ("values", "incident", "trust")]

    assert publications(restarts=True) == publications(restarts=False)
