"""Inspection, downtime and ranges of costs, against reference cases and event simulation."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesrel as br
from tests.models.degradation.paths import wear

GAMMA = br.known("gamma_process", shape=1, rate=1, threshold=20)
WEARING = br.known("weibull", shape=2.5, scale=1000)
DOWN = {"planned_downtime": 8, "failure_downtime": 48}


def ratio(costs, lengths):
    """Return the simulated cost rate, within four standard errors."""
    rate = costs.mean() / lengths.mean()
    return pytest.approx(
        rate, abs=4 * np.std(costs - rate * lengths) / lengths.mean() / math.sqrt(costs.size)
    )


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"interval": 2, "downtime_cost": 100}, (2, 14.305, 4.40893)),
        ({"interval": 2}, (2, 14.514, 4.36463)),
        ({"downtime_cost": 100}, (3.275, 12.876, 4.25594)),
    ],
)
def test_the_control_limits_reference_cases(options, expected):
    decision = br.condition_replacement(GAMMA, 2, 50, 300, **options)
    assert (decision.time, decision.level, decision.cost_rate) == pytest.approx(expected, rel=5e-4)


def test_the_simulated_control_limit_agrees_with_the_exact_one():
    many = br.known("gamma_process", shape=[1] * 16, rate=1, threshold=20)
    decision = br.condition_replacement(many, 2, 50, 300, interval=2)
    assert decision.cost_rate == pytest.approx(4.36463, rel=4e-3)
    assert decision.level == pytest.approx(14.514, abs=0.2)
    assert decision.saving_over_age == pytest.approx(
        1 - decision.cost_rate / br.age_replacement(GAMMA, 50, 300).cost_rate, abs=1e-4
    )


@pytest.mark.parametrize("hidden", [False, True])
@pytest.mark.parametrize(
    ("family", "truth"),
    [
        ("linear", {"mean_rate": 1, "rate_sd": 0.15, "error_sd": 0.5}),
        ("wiener", {"mean_rate": 1, "rate_sd": 0.1, "diffusion": 0.6}),
        ("gamma_process", {"shape": 2, "rate": 2, "frailty_variance": 0.05}),
    ],
)
def test_the_control_limit_against_simulated_assets(family, truth, hidden):
    ages, every = np.linspace(0, 40, 2001), 100
    levels, read = wear(family, truth, ages, 4000, np.random.default_rng(1))
    failure = ages[np.argmax(levels >= 10, axis=1)]
    found = 2.0 * np.argmax(read[:, ::every] >= 7.5, axis=1)
    failed = failure <= found
    end = np.where(failed, 2 * np.ceil(failure / 2) if hidden else failure, found)
    costs = np.floor(end / 2 + 1e-9) + np.where(failed, 100 + 30 * (end - failure), 20)
    options = {"interval": 2, "replacement_level": 7.5, "downtime_cost": 30 * hidden}
    assert br.condition_replacement(
        br.known(family, threshold=10, **truth), 1, 20, 100, **options
    ).cost_rate == ratio(costs, end)


def test_inspection_that_does_not_pay_is_reported():
    decision = br.condition_replacement(GAMMA, 60, 50, 300, interval=2)
    assert any("does not pay" in said for said in decision.warnings)


@pytest.mark.parametrize(
    ("shape", "pfd", "longest", "best"),
    [(1, 0.04837418, 201.345, (1048.60, 0.244122)), (2, 0.05340586, 179.036, (1009.34, 0.260209))],
)
def test_failure_findings_reference_cases(shape, pfd, longest, best):
    life = br.known("weibull", shape=shape, scale=10_000)
    decision = br.failure_finding_interval(life, inspection_cost=100, replacement_cost=500, downtime_cost=2)
    assert (decision.time, decision.cost_rate) == pytest.approx(best, rel=1e-5)
    assert br.failure_finding_interval(life, max_pfd=pfd).time == pytest.approx(1000, rel=1e-5)
    limited = br.failure_finding_interval(life, 100, 500, 2, max_pfd=0.01)
    assert (limited.time, limited.pfd) == pytest.approx((longest, 0.01), rel=1e-5)


def test_tests_that_renew_and_redundant_channels():
    wearing, steady = (br.known("weibull", shape=shape, scale=10_000) for shape in (2, 1))
    assert br.failure_finding_interval(wearing, max_pfd=0.00332336, renews=True).time == pytest.approx(
        1000, rel=1e-5
    )
    assert br.failure_finding_interval(
        br.parallel(steady, steady), max_pfd=0.0030946, renews=True
    ).time == pytest.approx(1000, rel=1e-5)


@pytest.mark.parametrize(
    ("life", "limit"), [(WEARING, None), (br.known("alpha", alpha=1.5, beta=1000), 3000)]
)
@pytest.mark.parametrize("time", [20, 400])
def test_failure_finding_against_simulated_units(life, limit, time):
    lives = life.sample(200_000, seed=1)
    lengths = time * np.ceil(np.minimum(lives, limit or np.inf) / time)
    costs = 3 * lengths / time + 50 + 2 * np.maximum(lengths - lives, 0)
    assert br.failure_finding_interval(life, 3, 50, 2, max_age=limit).cost_rate_at(time) == ratio(
        costs, lengths
    )


def test_an_infinite_mean_needs_an_age_limit_and_says_so():
    decision = br.failure_finding_interval(br.known("alpha", alpha=1.5, beta=1000), 3, 50, 2)
    assert 0 < decision.pfd < 1
    assert any("max_age" in said for said in decision.warnings)


def test_delay_times_reference_cases():
    one = br.delay_time_inspection(
        br.known("weibull", shape=2, scale=300), br.known("exponential", rate=1 / 60), 15, 150, 1000
    )
    assert (one.time, one.cost_rate, one.run_to_failure_rate) == pytest.approx(
        (30.063, 1.680749, 3.068726), rel=1e-4
    )
    many = br.delay_time_inspection(br.known("exponential", rate=0.05), 30, 100, 150, 1000, many_defects=True)
    assert (many.time, many.cost_rate, many.failure_share) == pytest.approx(
        (13.8109, 23.18019, 0.198577), rel=1e-5
    )


@pytest.mark.parametrize("draws", [1, 500])
@pytest.mark.parametrize("time", [15, 120, 900])
def test_delay_time_against_simulated_defects(time, draws):
    delay = br.known("lognormal", mu=4, sigma=0.7)
    arises, fails = WEARING.sample(200_000, seed=1), delay.sample(200_000, seed=2)
    visits = np.ceil(arises / time)
    failed = arises + fails < visits * time
    costs = 15 * (visits - failed) + np.where(failed, 1000, 150)
    decision = br.delay_time_inspection(
        br.known("weibull", shape=[2.5] * draws, scale=1000), delay, 15, 150, 1000
    )
    assert decision.cost_rate_at(time) == ratio(costs, np.minimum(arises + fails, visits * time))


def test_downtimes_reference_case():
    decision = br.age_replacement(WEARING, 200, 1000, downtime_cost=50, **DOWN)
    found = decision.time, decision.cost_rate, decision.availability, decision.run_to_failure_rate
    assert found == pytest.approx((463.327, 2.140152, 0.970673, 3.635338), rel=1e-6)
    best = br.age_replacement(WEARING, objective="availability", **DOWN)
    assert (best.time, best.availability, 1 - best.run_to_failure_unavailability) == pytest.approx(
        (450.083, 0.970690, 0.948678), rel=1e-6
    )


@pytest.mark.parametrize("repair", ["minimal", "renewal"])
def test_block_downtime_against_simulated_cycles(repair):
    draws = np.random.default_rng(1).standard_exponential((100_000, 12))
    times = np.cumsum(draws, axis=1) ** 0.4 if repair == "minimal" else np.cumsum(draws**0.4, axis=1)
    decision = br.block_replacement(WEARING, 200, 1000, repair=repair, downtime_cost=50, **DOWN)
    failures = np.sum(1000 * times < decision.time, axis=1)
    down = 8 + 48 * failures
    assert decision.cost_rate == ratio(200 + 1000 * failures + 50 * down, decision.time + down)
    assert 1 - decision.availability == ratio(down, decision.time + down)
    assert (
        br.block_replacement(WEARING, repair=repair, objective="availability", **DOWN).availability
        > decision.availability
    )


def test_discounted_downtime_against_simulated_cycles():
    lives, discount = WEARING.sample(400_000, seed=1), 1e-3
    run, down = np.minimum(lives, 500), np.where(lives < 500, 48, 8)
    costs = np.exp(-discount * run) * (
        np.where(lives < 500, 1000, 200) - 50 * np.expm1(-discount * down) / discount
    )
    decision = br.age_replacement(WEARING, 200, 1000, downtime_cost=50, discount_rate=discount, **DOWN)
    assert decision.cost_rate_at(500) == ratio(costs, -np.expm1(-discount * (run + down)) / discount)


@given(st.floats(1.5, 20), st.floats(1.1, 10), st.floats(0, 1))
def test_no_cost_in_a_range_loses_more_than_its_regret(low, width, place):
    decision = br.age_replacement(WEARING, 1, br.between(low, low * width))
    truth = br.age_replacement(WEARING, 1, low * width**place)
    assert truth.cost_rate_at(decision.time) / truth.cost_rate - 1 <= decision.regret + 1e-9
    assert decision.time_range[0] * (1 - 1e-6) <= truth.time <= decision.time_range[1] * (1 + 1e-6)
    assert decision.failure_cost == pytest.approx(low * (1 + width) / 2)


def test_a_ranking_takes_the_policies_whose_options_are_given():
    ranking = br.rank_policies(
        GAMMA, 50, br.between(200, 400), inspection_cost=2, delay=3, replacement_cost=50, downtime_cost=100
    )
    assert {"condition", "delay-time", "failure-finding"} < set(ranking.table.index)
    with pytest.raises(br.DataError, match="takes inspection_cost"):
        br.rank_policies(WEARING, 50, 300, inspection_cost=2)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: br.condition_replacement(WEARING, 2, 50, 300), "process of wear"),
        (lambda: br.condition_replacement(GAMMA, 2, 50, 300, hidden=True), "needs a downtime_cost"),
        (lambda: br.condition_replacement(GAMMA, 2, 50, 300, replacement_level=25), "beyond the threshold"),
        (lambda: br.rank_policies(WEARING, 1, 5, inspection_cost=1, delay=9, **DOWN), "not be priced as"),
        (lambda: br.rank_policies(GAMMA, 50, 300, inspection_cost=2, max_age=9), "does not take max_age"),
        (lambda: br.failure_finding_interval(WEARING, 100), "Give replacement_cost"),
        (lambda: br.failure_finding_interval(WEARING, max_pfd=2), "max_pfd"),
        (lambda: br.age_replacement(WEARING, 1, 5, downtime_cost=3), "failure_downtime"),
        (lambda: br.age_replacement(WEARING, 1, 5, objective="availability"), "planned_downtime"),
        (lambda: br.age_replacement(WEARING, 1, br.between(-1, 5)), "failure_cost"),
    ],
)
def test_bad_input_is_named(ask, cause):
    with pytest.raises(br.DataError, match=cause):
        ask()
