"""Over a long horizon, each policy's simulated cost must come to the rate that it works out by formula."""

import numpy as np
import pytest

import bayesrel as br
from bayesrel.decisions.policies.registry import POLICIES

LIFE = br.known("weibull", shape=2.5, scale=100)
REPAIRS = br.known("kijima1", shape=2.5, scale=100, q=0.5)
WEAR = br.known("gamma_process", shape=0.2, rate=1, threshold=20)
COSTS = {"planned_cost": 1, "failure_cost": 5}
DOWN = {"planned_downtime": 2, "failure_downtime": 12}
TESTS = {"inspection_cost": 1, "replacement_cost": 5, "downtime_cost": 2}
LOOKS = {"inspection_cost": 0.1, **COSTS}
CASES = [
    *(
        (name, LIFE, COSTS | DOWN | {"downtime_cost": 0.3})
        for name in ("age", "block-minimal", "block-renewal")
    ),
    ("finite-horizon", LIFE, COSTS),
    ("overhaul", REPAIRS, COSTS),
    ("overhaul", REPAIRS, COSTS | DOWN | {"downtime_cost": 0.3}),
    ("condition", WEAR, LOOKS | {"interval": 10}),
    ("condition", WEAR, LOOKS | {"interval": 25, "downtime_cost": 1}),
    ("failure-finding", LIFE, TESTS),
    ("failure-finding", LIFE, TESTS | {"renews": True}),
    ("failure-finding", LIFE, TESTS | {"max_age": 60}),
    ("delay-time", LIFE, LOOKS | {"delay": 20}),
    ("delay-time", LIFE, LOOKS | {"delay": 20, "many_defects": True}),
]
BY_DOWNTIME = ("availability", "block-minimal-availability", "block-renewal-availability")
HORIZON = 6000


def simulated(life, policy, options):
    """Return the totals of the second half, by when the positions have forgotten that they began new."""
    future = br.forecast(life, horizon=HORIZON, policy=policy, periods=2, paths=400, seed=1, **options)
    return future, future.by_period.iloc[1] / (HORIZON / 2)


def test_every_policy_has_a_case():
    covered = {name for name, _, _ in CASES} | {*BY_DOWNTIME, "pfd-limit", "one-cycle"}
    assert covered >= {name for name, policy in POLICIES.items() if name != "uptime"}


@pytest.mark.parametrize(("policy", "life", "options"), CASES)
def test_the_cost(policy, life, options):
    future, rates = simulated(life, policy, options)
    horizon = {"horizon": HORIZON} if policy == "finite-horizon" else {}
    decision = br.decide(life, policy, **options, **horizon)
    assert future.time == decision.time < np.inf
    assert rates["cost"] == pytest.approx(decision.cost_rate, rel=0.03)


@pytest.mark.parametrize("policy", BY_DOWNTIME)
def test_the_time_down(policy):
    _, rates = simulated(LIFE, policy, COSTS | DOWN)
    assert rates["downtime"] == pytest.approx(1 - br.decide(LIFE, policy, **DOWN).availability, rel=0.03)


def test_a_limit_on_the_pfd_is_the_share_of_the_time_down():
    _, rates = simulated(LIFE, "pfd-limit", {"max_pfd": 0.05, "inspection_cost": 1})
    assert rates["downtime"] == pytest.approx(0.05, rel=0.03)


def test_one_cycle_replacement_repeated_costs_what_that_age_does():
    future, rates = simulated(LIFE, "one-cycle", COSTS)
    assert rates["cost"] == pytest.approx(
        br.age_replacement(LIFE, **COSTS).cost_rate_at(future.time), rel=0.03
    )


@pytest.mark.parametrize(
    "ask",
    [
        lambda: br.forecast(LIFE, 1, 5, 100, paths=10**9),
        lambda: br.forecast(LIFE, 1, 5, 100, periods=10**6),
        lambda: br.forecast(LIFE, 1, 5, 100, positions=10**6),
        lambda: br.forecast(LIFE, 1, 5, 1e12, time=np.inf),
        lambda: br.repair_forecast(REPAIRS, 1e9, ages=0),
        lambda: br.repair_forecast(br.known("power_law", shape=2, scale=100), 1e9, ages=0),
        lambda: br.fit(br.LifeData([4, 6]), "weibull", draws=10**9),
        lambda: br.fit(br.LifeData([4, 6]), "weibull", chains=10**4),
        lambda: br.study(LIFE, 5, workers=10**5),
    ],
)
def test_a_size_past_its_limit_is_refused(ask):
    with pytest.raises(br.DataError, match=r"at most|limit|over 20,000"):
        ask()
