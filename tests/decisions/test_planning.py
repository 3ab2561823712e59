"""The value of testing, demonstration tests, and loads."""

import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import bayesrel as br
from tests.decisions.events import POSTERIOR, life_of, many_draws

SHAPES, SCALES = map(np.array, POSTERIOR.values())


def test_value_of_testing_against_refitting_each_simulated_test():
    rng, times = np.random.default_rng(1), np.geomspace(150, 3000, 300)
    laws = [br.known("weibull", shape=k, scale=s) for k, s in zip(SHAPES, SCALES, strict=True)]
    rates = np.array([br.age_replacement(law, 1, 5).cost_rate_at(times) for law in laws])
    truths = np.arange(20000) % 4
    lives = (SCALES[truths, None] * rng.weibull(SHAPES[truths, None], (20000, 4)))[:, :, None]
    law = stats.weibull_min(SHAPES, scale=SCALES)
    likelihood = np.where(lives < 700, law.pdf(lives), law.sf(700)).prod(axis=1)
    choices = (likelihood @ rates).argmin(axis=1)
    saved = rates.mean(axis=0).min() - rates[truths, choices].mean()
    test = br.value_of_testing(
        life_of("posterior"), 1, 5, units=4, duration=700, exposure=1e6, simulations=20000, seed=1
    )
    assert test.value == approx(1e6 * saved, rel=0.06)
    assert test.perfect_value == approx(1e6 * (rates.mean(axis=0).min() - rates.min(axis=1).mean()), rel=0.02)


def test_larger_tests_are_worth_more_until_they_cost_too_much():
    life = br.known("weibull", **many_draws())
    options = {
        "units": [2, 10, 50, 5000],
        "duration": math.inf,
        "exposure": 1e6,
        "simulations": 400,
        "seed": 1,
    }
    test = br.value_of_testing(life, 1, 5, unit_cost=2, fixed_cost=5, **options)
    assert test.table["value"].is_monotonic_increasing
    assert test.table["value"].iloc[-1] == approx(test.perfect_value, rel=0.15)
    assert (test.units, test.cost, test.worthwhile) == (10, 25, True)
    assert "5,000 units or more" in test.warnings[0]
    again = br.value_of_testing(life, 1, 5, fixed_cost=1e4, **options)
    assert again.table["value"].equals(test.table["value"]) and "not worth" in repr(again)
    json.dumps(test.to_dict(), allow_nan=False)


def test_nothing_is_learned_about_known_parameters():
    test = br.value_of_testing(life_of("known"), 1, 5, units=5, duration=500, exposure=1e6, seed=1)
    assert test.value == 0 and not test.worthwhile and "taken as known" in test.warnings[0]


def test_demonstration_against_simulation():
    rng, truths = np.random.default_rng(2), np.arange(100_000) % 4
    lives = SCALES[truths, None] * rng.weibull(SHAPES[truths, None], (truths.size, 12))
    passed = (lives < 400).sum(axis=1) <= 1
    met = stats.weibull_min.sf(300, SHAPES, scale=SCALES)[truths] >= 0.965
    test = br.demonstration_test(
        life_of("posterior"), 12, 400, allowed_failures=1, reliability=0.965, mission=300
    )
    found = test.probability, test.probability_met, test.probability_met_if_passed
    assert found == approx((passed.mean(), met.mean(), met[passed].mean()), abs=0.006)
    assert "at most 1 failure among 12 units" in repr(test)


LOAD = br.known("fisher_tippett", scale=10, shape=2.5, upper=15)


@pytest.mark.parametrize("loads", [1, 50, 10**6])
@pytest.mark.parametrize(("shape", "shift"), [(3, 11), (0.7, 2), (3, 14.9)])
def test_bounded_load_against_shifted_strength(loads, shape, shift):
    strength = stats.weibull_min(shape, loc=shift, scale=8)

    def exceeded(u):
        beyond = math.expm1(-(((15 - strength.ppf(u)) / 10) ** 2.5)) / math.expm1(-(1.5**2.5))
        return -math.expm1(loads * math.log1p(-beyond))

    exact = integrate.quad(exceeded, 0, strength.cdf(15), epsabs=0, epsrel=1e-8, limit=200)[0]
    found = br.stress_strength(LOAD, br.known("weibull3", shape=shape, scale=8, shift=shift), loads=loads)
    assert found.probability == approx(exact, rel=1e-5, abs=0)


@pytest.mark.parametrize("factor", [1e-6, 1, 1e9])
def test_lognormal_posteriors_far_into_the_tail(factor):
    margins = np.linspace(0, 2, 200)
    load = br.known("lognormal", mu=math.log(factor), sigma=0.2)
    found = br.stress_strength(load, br.known("lognormal", mu=math.log(factor) + margins, sigma=0.15))
    assert found.draws == approx(stats.norm.sf(margins / 0.25), rel=1e-3, abs=0)


def test_laws_that_cannot_meet_say_so():
    found = br.stress_strength(LOAD, br.known("weibull3", shape=3, scale=8, shift=16))
    assert found.probability == 0 and "No load reaches" in found.warnings[0]


def test_design_load_is_exceeded_as_often_as_promised():
    table = br.design_load(life_of("posterior"), [10, 1000], loads_per_period=12).table
    law = stats.weibull_min(SHAPES[:, None], scale=SCALES[:, None])
    assert law.sf(table["design"].to_numpy()).mean(axis=0) == approx([1 / 120, 1 / 12000])
    assert table["median"].to_numpy() == approx(np.median(law.isf([1 / 120, 1 / 12000]), axis=0))


def planned(**bad):
    return br.value_of_testing(LOAD, 1, 5, **{"units": 3, "duration": 5, "exposure": 10, **bad})


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("units", lambda: planned(units=[3, 2.5])),
        ("duration", lambda: planned(duration=0)),
        ("exposure", lambda: planned(exposure=-1)),
        ("allowed_failures", lambda: br.demonstration_test(LOAD, 3, 5, allowed_failures=3)),
        ("mission", lambda: br.demonstration_test(LOAD, 3, 5, mission=2)),
        ("return_period", lambda: br.design_load(LOAD, 1)),
        ("loads", lambda: br.stress_strength(LOAD, LOAD, loads=0)),
        ("strength", lambda: br.stress_strength(LOAD, 12)),
        ("period", lambda: br.in_service(LOAD, 1, 0)),
        ("paths", lambda: br.risk_averse_replacement(LOAD, 1, 5, 10, level=0.999)),
    ],
)
def test_bad_input_is_named(name, call):
    with pytest.raises(br.DataError, match=name):
        call()
