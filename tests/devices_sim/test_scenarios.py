import numpy as np
import pytest

from devices_sim.scenarios import OnOff, Takeover, Uniform


def test_a_uniform_attack_hits_its_share_with_changing_victims():
    rng = np.random.default_rng(0)
    victims = np.array([Uniform(0.3).victims(slot, 50, rng) for slot in range(1, 1001)])
    assert victims.mean(axis=0) == pytest.approx(0.3, abs=0.06)


def test_on_off_attacks_only_in_the_papers_stages_and_with_varying_force():
    attacked = OnOff().attacked(500, 100, np.random.default_rng(0))
    on = np.r_[100:150, 250:300]
    assert not np.delete(attacked, on).any()
    assert attacked[on].min() < 10
    assert attacked[on].max() > 90


@pytest.mark.parametrize(("share", "taken"), [(0, 0), (0.01, 1), (0.4, 6), (1, 15)])
def test_a_takeover_holds_the_same_devices_for_its_duration(share, taken):
    rng, scenario = np.random.default_rng(0), Takeover(share, after=2, until=4)
    assert scenario.attacked(5, 15, rng).tolist() == [0, 0, taken, taken, 0]
    assert (scenario.victims(3, 15, rng) == scenario.victims(4, 15, rng)).all()
