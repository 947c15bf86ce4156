from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.vocabulary import Verdict
from devices_sim.errors import SimulatorError
from devices_sim.monitor import Accuracy, Monitor

LOPSIDED = Monitor(attacked=Accuracy(0.6, 0.3, 0.1), honest=Accuracy(0.75, 0.05, 0.2))


@pytest.mark.parametrize(("hit", "shares"), [(True, (0.1, 0.6, 0.3)), (False, (0.75, 0.2, 0.05))])
def test_single_verdicts_and_counts_both_follow_the_six_probabilities(hit, shares):
    rng, inputs = np.random.default_rng(1), 20_000
    seen = Counter(LOPSIDED.judge(np.full(inputs, hit), rng))
    judged = [seen[v] / inputs for v in (Verdict.OK, Verdict.COMPROMISED, Verdict.UNDECIDED)]
    (counted,) = LOPSIDED.count(np.array([hit * inputs]), inputs, rng) / inputs
    assert judged == pytest.approx(shares, abs=0.015)
    assert counted == pytest.approx(shares, abs=0.015)


@given(st.tuples(*[st.none() | st.integers(0, 100)] * 3))
def test_amending_keeps_what_was_given_and_sums_to_one_or_is_refused(percents):
    wanted = [None if percent is None else percent / 100 for percent in percents]
    total = sum(percent or 0 for percent in percents)
    if total > 100 or (None not in percents and total < 100):
        with pytest.raises(SimulatorError, match="add up to 1"):
            Accuracy().amended(*wanted)
        return
    accuracy = Accuracy(0.8, 0.15, 0.05).amended(*wanted)
    assert sum(accuracy) == pytest.approx(1)
    assert min(accuracy) >= 0
    assert all(want in (None, got) for want, got in zip(wanted, accuracy, strict=True))
