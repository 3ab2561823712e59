"""`versus` where one group was watched for less time."""

import numpy as np
import pytest

import bayesrel as br


def watched(stop, rng):
    lives = 1000 * rng.weibull(3, 60)
    return br.LifeData(lives[lives < stop], np.full(np.sum(lives >= stop), stop))


def test_identical_suppliers_are_judged_at_an_age_that_both_reached():
    rng = np.random.default_rng(1)
    pairs = [br.versus(watched(1500, rng), watched(400, rng), family="weibull", seed=1) for _ in range(3)]
    for pair in pairs:
        row = pair.by_common_age.loc["B"]
        assert row["age"] == 400 and row["reference_failed"] == pytest.approx(-np.expm1(-(0.4**3)), abs=0.05)
        assert "which both have reached" in pair.conclusion
    assert br.versus(watched(1500, rng), watched(1500, rng), family="weibull", seed=1).by_common_age.empty
