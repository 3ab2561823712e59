"""Each policy's formula against simulation, integration and closed forms, on every kind of curve."""

import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

import bayesrel as br
from bayesrel.decisions.policies.registry import decide
from bayesrel.lifetime.curves import MixtureCurves, PooledCurves
from tests.decisions.events import CASES, LIFE_POLICIES, average, history, life_of, many_draws

LONG_RUN = ["age", "block-minimal", "block-renewal"]


def chosen(life, policy, planned=1, failure=5, horizon=2000, **options):
    return decide(life, policy, planned, failure, horizon=horizon if "horizon" in policy else None, **options)


def paid(events, discount=0.0):
    return sum((5 if failure else 1) * math.exp(-discount * when) for when, failure in events)


def agrees(value, simulated):
    mean, error = simulated
    assert error < 0.012 * mean
    assert value == approx(mean, abs=4 * error)


@pytest.mark.parametrize("case", CASES)
class TestAgainstSimulation:
    @pytest.mark.parametrize("policy", LONG_RUN)
    def test_long_run(self, case, policy):
        rng, horizon = random.Random(1), 700 * 400.5
        simulated = average(case, 80, lambda *law: paid(history(rng, *law, policy, 700, horizon)) / horizon)
        agrees(chosen(life_of(case), policy).cost_rate_at(700), simulated)

    @pytest.mark.parametrize(
        ("policy", "time"), [(p, 700) for p in LONG_RUN] + [("age", math.inf), ("block-renewal", math.inf)]
    )
    def test_discounted(self, case, policy, time):
        rng, rate = random.Random(2), 1e-3
        simulated = average(case, 5000, lambda *law: rate * paid(history(rng, *law, policy, time, 1e4), rate))
        agrees(chosen(life_of(case), policy, discount_rate=rate).cost_rate_at(time), simulated)

    @pytest.mark.parametrize("time", [499, 500, 730, math.inf])
    def test_finite_horizon(self, case, time):
        rng = random.Random(3)
        simulated = average(case, 20000, lambda *law: paid(history(rng, *law, "age", time, 2000)))
        agrees(2000 * br.finite_horizon_replacement(life_of(case), 1, 5, 2000).cost_rate_at(time), simulated)

    def test_one_cycle(self, case):
        # The ratio's variance is infinite for a shape below 2, so stratify the lives.
        shape, scale = (np.array(values)[:, None] for values in CASES[case].values())
        edges = np.linspace(0, 1, 200_001) ** 6
        lives = stats.weibull_min.ppf((edges[1:] + edges[:-1]) / 2, shape, scale=scale)
        ratios = np.where(lives < 400, 5 / lives, 1 / 400) @ np.diff(edges)
        assert br.one_cycle_replacement(life_of(case), 1, 5).cost_rate_at(400) == approx(ratios.mean(), 5e-3)


def curves(family, **parameters):
    return br.known(family, **parameters).curves


WEAR, ALPHA = curves("weibull", shape=3, scale=1000), curves("alpha", alpha=2.5, beta=2000)
PUMP = br.known("weibull", shape=[2, 3], scale=[900, 1200])
LIVES = {
    "alpha": br.known("alpha", alpha=[2.5, 4], beta=3000),
    "epsilon": br.known("epsilon", lam=[1e-3, 2e-4], d=[1500, 900]),
    "fisher_tippett": br.known("fisher_tippett", scale=600, shape=2.5, upper=1500, lower=100),
    "shift": br.known("weibull3", shape=2, scale=500, shift=300),
    "kink": br.known("weibull3", shape=0.7, scale=500, shift=300),
    "lognormal": br.known("lognormal", mu=6.5, sigma=[0.3, 0.5]),
    "loglogistic": br.known("loglogistic", shape=[0.9, 3, 5], scale=800),
    "sharp": br.known("weibull", shape=40, scale=[400, 1300]),
    "pooled": br.Lifetime(PooledCurves([WEAR, ALPHA], np.array([1, 0])), ""),
    "two kinds": br.Lifetime(MixtureCurves(np.array(0.1), curves("weibull", shape=8, scale=90), WEAR), ""),
    "some never fail": br.Lifetime(MixtureCurves(np.array(0.6), WEAR, None), ""),
    "system": br.series(br.parallel(PUMP, PUMP), br.known("gamma", shape=4, scale=500)),
}


@pytest.mark.parametrize("name", LIVES)
@pytest.mark.parametrize("discount", [0, 2e-3])
def test_age_cost_is_the_integral(name, discount):
    life, time = LIVES[name], 850.0
    ages = np.linspace(0, time, 100_001)
    survival, worth = life.curves.survival(ages), np.exp(-discount * ages)
    failures = -np.diff(survival) @ np.sqrt(worth[1:] * worth[:-1])
    rates = (worth[-1] * survival[:, -1] + 5 * failures) / integrate.trapezoid(survival * worth, ages)
    decision = br.age_replacement(life, 1, 5, discount_rate=discount)
    assert decision.cost_rate_at(time) == approx(rates.mean(), rel=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", LIVES)
@pytest.mark.parametrize("policy", LIFE_POLICIES)
def test_no_time_beats_the_choice(name, policy):
    decision = chosen(LIVES[name], policy)
    times = np.geomspace(20, min(decision.max_age or 5000, 5000), 150)
    assert decision.cost_rate <= decision.cost_rate_at(times).min() * (1 + 1e-4)
    assert decision.cost_rate <= decision.run_to_failure_rate
    assert decision.near_optimal[0] <= decision.time <= decision.near_optimal[1]
    assert 0 <= decision.evpi < decision.cost_rate
    assert decision.curve.notna().all(axis=None)
    assert "nan" not in repr(decision).split()


@pytest.mark.parametrize("policy", LIFE_POLICIES)
def test_many_draws_agree_with_each_draw_alone(policy):
    """Many draws get coarser grids than one does."""
    few = many_draws(5)
    many = chosen(br.known("weibull", **{k: np.repeat(v, 400) for k, v in few.items()}), policy)
    exact = chosen(br.known("weibull", **few), policy)
    assert many.cost_rate_at([300, 900]) == approx(exact.cost_rate_at([300, 900]), rel=1e-3)
    assert many.cost_rate == approx(exact.cost_rate, rel=3e-4)
    assert many.time == approx(exact.time, rel=0.01)


@pytest.mark.parametrize("policy", LIFE_POLICIES)
@pytest.mark.parametrize("factor", [1e-6, 1e9])
@pytest.mark.parametrize("size", [1, 300])
def test_the_unit_of_time_does_not_matter(policy, factor, size):
    plain, scaled = (
        chosen(br.known("weibull", **many_draws(size, scale=1000 * f)), policy, horizon=2000 * f)
        for f in (1, factor)
    )
    assert scaled.time / factor == approx(plain.time, rel=1e-5)
    assert scaled.cost_rate * factor == approx(plain.cost_rate, rel=1e-8)


@pytest.mark.parametrize("policy", LIFE_POLICIES)
@pytest.mark.parametrize("shape", [1, 0.9, 0.4, np.linspace(0.4, 1, 400)], ids=lambda x: str(np.min(x)))
@pytest.mark.parametrize("failure", [5, 1000])
def test_no_wear_means_run_to_failure(policy, shape, failure):
    decision = chosen(br.known("weibull", shape=shape, scale=300), policy, failure=failure)
    assert decision.time == math.inf
    assert decision.saving == decision.probability_of_saving == 0


@pytest.mark.parametrize("policy", LONG_RUN)
@pytest.mark.parametrize("shape", [1, 0.6])
@pytest.mark.parametrize("rate", [1e-6, 1e-3, 0.1])
def test_no_wear_means_run_to_failure_when_discounting(policy, shape, rate):
    decision = chosen(br.known("weibull", shape=shape, scale=300), policy, discount_rate=rate)
    assert decision.time == math.inf
    if shape == 1:
        assert decision.cost_rate == approx(5 / 300, rel=1e-5)


@given(shape=st.floats(1.02, 30), ratio=st.floats(-6, 3), scale=st.floats(-6, 9))
def test_minimal_repair_has_a_closed_form(shape, ratio, scale):
    decision = br.block_replacement(br.known("weibull", shape=shape, scale=10**scale), 10**ratio, 1)
    assert decision.time == approx(10**scale * (10**ratio / (shape - 1)) ** (1 / shape), rel=1e-5)


@given(shape=st.floats(1.5, 30), failure=st.floats(3, 1e6))
def test_at_the_best_age_the_cost_equals_the_marginal_cost(shape, failure):
    life = br.known("weibull", shape=shape, scale=1)
    decision = br.age_replacement(life, 1, failure)
    assert decision.cost_rate == approx((failure - 1) * life.hazard(decision.time).item(), rel=1e-4)


@pytest.mark.parametrize("time", [0.01, 1, 7, 5000])
def test_renewal_function_of_two_stages(time):
    decision = br.block_replacement(br.known("gamma", shape=2, scale=1), 1, 5, repair="renewal")
    assert (time * decision.cost_rate_at(time) - 1) / 5 == approx(time / 2 + math.expm1(-2 * time) / 4, 1e-4)


def test_a_long_horizon_tends_to_the_long_run():
    life = life_of("posterior")
    finite, lasting = br.finite_horizon_replacement(life, 1, 5, 1e8), br.age_replacement(life, 1, 5)
    assert finite.cost_rate == approx(lasting.cost_rate, rel=1e-4)
    assert finite.time == approx(lasting.time, rel=0.02)


def test_narrow_teeth_are_searched_inside():
    decision = br.finite_horizon_replacement(br.known("weibull", shape=7, scale=1), 1, 4, 20)
    assert decision.cost_rate <= decision.cost_rate_at(np.linspace(0.6, 0.75, 200)).min() * (1 + 1e-6)


def test_a_short_horizon_needs_no_replacement():
    decision = br.finite_horizon_replacement(life_of("known"), 1, 5, 100)
    assert decision.time == math.inf
    assert decision.total_cost == approx(5 * 0.1**2.5, rel=2e-3)


def test_an_optimum_beside_a_jump_says_to_round_up():
    decision = br.finite_horizon_replacement(br.known("weibull", shape=3, scale=1000), 1, 10, 900)
    assert 450 <= decision.time < 459
    assert "slightly before 450" in decision.warnings[0]
    assert not br.finite_horizon_replacement(life_of("known"), 1, 5, 2000).warnings
