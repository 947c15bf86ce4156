"""Five compromised votes make a device or a field fall from trust."""

from math import isnan

import pytest

from agent.engine.memory import Memory
from agent.engine.standing import COMPROMISED, OK, UNDECIDED
from agent.monitor.check import FAIL, PASS, SUSPECT
from agent.settings import Settings
from agent.vocabulary import DAY
from tests.monitor.rules.probe import Probe

MEMORY = Memory(Settings())
VOTES = {".": (PASS, OK), "?": (SUSPECT, UNDECIDED), "!": (FAIL, COMPROMISED)}


def vote(probe, flags, seconds=600):
    for now, mark in enumerate(flags):
        probe.channel.flag, verdict = VOTES[mark]
        MEMORY.update(probe.device, verdict, seconds, now)
    return probe.channel


def test_only_the_field_that_failed_falls_unless_an_external_monitor_condemns_the_device():
    probe = Probe()
    other = Probe(on=probe).channel
    assert not vote(probe, "!!!!").distrusted
    assert not probe.device.distrusted
    assert vote(probe, "!").distrusted
    assert (probe.device.distrusted, other.trust) == (True, 1)
    probe.device.condemned = True
    vote(probe, "!!!!!")
    assert other.distrusted


def test_a_failure_that_another_verdict_overrules_does_not_count():
    probe = Probe(flag=FAIL)
    MEMORY.update(probe.device, UNDECIDED, 600, 0)
    assert probe.channel.trust == 1


@pytest.mark.parametrize(
    ("flags", "state", "trust"),
    [
        pytest.param("???", {}, 1, id="suspicion alone costs nothing"),
        pytest.param("???.", {}, 1, id="nor if it is cleared"),
        pytest.param("??!", {}, 0.39, id="it counts once the field fails"),
        pytest.param("?????????!", {}, 0.18, id="but never up to a fall"),
        pytest.param("??!", {"glitch": "read 85"}, 0.79, id="and not for a glitch"),
    ],
)
def test_suspect_votes(flags, state, trust):
    assert vote(Probe(**state), flags).trust == pytest.approx(trust, abs=0.01)


def test_a_cleared_suspicion_is_one_good_vote():
    assert vote(Probe(), "!!!!???.").overrun == vote(Probe(), "!!!!.").overrun


def test_an_accusation_dates_from_the_first_since_the_record_was_clean():
    probe = Probe()
    vote(probe, ".!.!.")
    assert (probe.device.first_accused, probe.device.last_accused) == (1, 3)
    vote(probe, "." * 50)
    assert isnan(probe.device.first_accused)
    assert probe.device.trust == probe.channel.trust == 1


def test_a_fall_is_one_offence_which_fades_only_in_good_standing():
    probe = Probe()
    assert vote(probe, "!" * 20).offences == 1
    assert vote(Probe(offences=1), ".", 2 * DAY).offences == 0.5
    assert vote(Probe(offences=1), ".", 5 * DAY).offences == 0


def test_each_repeat_offence_is_forgiven_three_times_more_slowly_up_to_a_limit():
    def regained(offences):
        probe = Probe(trust=-1.0, distrusted=True, offences=offences)
        return vote(probe, ".", seconds=1).trust + 1

    slower = [regained(1) / regained(offences) for offences in (0, 2, 30)]
    assert slower == pytest.approx([1, 3, 8], rel=0.001)


@pytest.mark.parametrize("state", [{"offences": 1}, {"trust": -1.0, "distrusted": True}])
def test_a_devices_record_is_not_clean_before_its_fields_are(state):
    probe = Probe(**state)
    vote(probe, "..")
    assert 0.999 < probe.device.trust < 1


def test_nor_before_its_own_trust_is_back():
    probe = Probe()
    probe.device.trust = -1.0
    vote(probe, ".")
    assert probe.device.trust < 0


def test_trust_that_is_all_but_full_is_full():
    assert vote(Probe(trust=1 - 1e-8), ".").trust == 1


def test_a_runaway_counts_as_three_offences():
    assert vote(Probe(value=140, raw=155), "!!!!!").offences == 3
