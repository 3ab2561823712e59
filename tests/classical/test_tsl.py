import json
import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import bayesrel as br
from bayesrel.classical import tsl

EXAMPLE = {"lam": 1, "phi": 1, "planned_cost": 1, "failure_cost": 10}


@pytest.mark.parametrize("lam", [-3, 0, 0.5, 40])
def test_the_untruncated_law_follows_its_definition(lam):
    def density(x):
        return 2 * stats.laplace.pdf(x, scale=2) * stats.laplace.cdf(lam * x, scale=2)

    x = np.array([-7, -0.3, 0, 0.1, 5])
    np.testing.assert_allclose(tsl.skew_laplace_density(x, lam, 2), density(x))
    areas = [integrate.quad(density, -60, end, points=[-1, min(end, 0)])[0] for end in x]
    np.testing.assert_allclose(tsl.skew_laplace_cdf(x, lam, 2), areas, atol=1e-9)
    assert tsl.skew_laplace_cdf([-np.inf, np.inf], lam, 2).tolist() == [0, 1]


@pytest.mark.parametrize("lam", [0, 0.4, 25])
def test_cost_rates_follow_from_the_truncated_law(lam):
    def survival(t):
        return (1 - tsl.skew_laplace_cdf(t, lam, 300)) / (1 - tsl.skew_laplace_cdf(0, lam, 300))

    cycle = integrate.quad(survival, 0, 200)[0]
    assert tsl.age_cost_rate(200, lam, 300, 2, 9) == pytest.approx((9 - 7 * survival(200)) / cycle)
    assert tsl.block_cost_rate(200, lam, 300, 2, 9) == pytest.approx((2 - 9 * math.log(survival(200))) / 200)


def test_the_age_example_step_by_step():
    search = tsl.golden_section(partial(tsl.age_cost_rate, **EXAMPLE), 0, 10, 0.5)
    printed = [
        [0, 10, 3.82, 6.18, 8.561, 8.570],
        [0, 6.18, 2.36, 3.82, 8.533, 8.561],
        [0, 3.82, 1.459, 2.36, 8.516, 8.533],
        [0, 2.36, 0.901, 1.459, 8.613, 8.516],
        [0.901, 2.36, 1.459, 1.803, 8.516, 8.517],
        [0.901, 1.803, 1.246, 1.459, 8.528, 8.516],
        [1.246, 1.803, 1.459, 1.590, 8.516, 8.514],
    ]
    np.testing.assert_allclose(search.trace, printed, atol=1e-3)
    assert (search.minimum, *search.bracket) == pytest.approx((1.631, 1.459, 1.803), abs=5e-4)
    assert not search.warnings
    assert len(json.loads(json.dumps(search.to_dict(), allow_nan=False))["trace"]) == 7
    assert "1.631" in repr(search)


def test_the_block_example():
    search = tsl.golden_section(partial(tsl.block_cost_rate, **EXAMPLE), 0, 10, 0.5)
    np.testing.assert_allclose(search.trace["low"], [0, 0, 0, 0, 0, 0.557, 0.901], atol=1e-3)
    printed = [9.523, 9.30, 9.124, 9.102, 9.405, 9.102, 9.08]  # cut, not rounded, and good to two decimals
    np.testing.assert_allclose(search.trace["left_value"], printed, atol=0.01)
    assert round(search.minimum, 2) == 1.07


@pytest.mark.parametrize(("rate", "best"), [(tsl.age_cost_rate, 1.586374), (tsl.block_cost_rate, 1.091306)])
def test_a_fine_search_reaches_the_optimum(rate, best):
    assert tsl.golden_section(partial(rate, **EXAMPLE), 0, 10, 1e-8).minimum == pytest.approx(best, abs=1e-6)


@given(st.floats(-5, 5), st.floats(-300, 0))
def test_the_bracket_holds_the_minimum_at_any_tolerance(best, exponent):
    low, high = tsl.golden_section(lambda x: abs(x - best), -6, 6, 10**exponent).bracket
    assert low - 1e-14 <= best <= high + 1e-14
    assert high - low <= max(10**exponent, 1e-13)


def test_the_end_of_the_range_is_not_passed_off_as_an_optimum():
    search = tsl.golden_section(partial(tsl.age_cost_rate, **EXAMPLE | {"lam": 0}), 0, 10, 0.1)
    assert "end at 10" in search.warnings[0]


def test_table_1(vessels):
    both = tsl.compare_with_gamma(
        vessels, tsl={"lam": 5939.8, "phi": 575.5}, gamma={"shape": 1.45, "scale": 300}
    )
    printed = {
        0.75: [0.999, 0.999],
        54.9: [0.909, 0.940],
        290: [0.604, 0.567],
        776: [0.260, 0.150],
        1787: [0.045, 0.007],
    }
    np.testing.assert_allclose(both.reliability.loc[list(printed)], list(printed.values()), atol=1e-3)
    distance = stats.kstest(vessels.lower, stats.gamma(1.45, scale=300).cdf).statistic
    assert both.fits.loc["gamma", "ks_distance"] == pytest.approx(distance)
    assert round(distance, 4) == 0.2502
    assert json.loads(json.dumps(both.to_dict(), allow_nan=False))["fits"]["tsl"]["phi"] == 575.5


def test_table_2_shows_the_laws_agreeing_as_the_rates_part():
    table = tsl.compare_with_hypoexponential([3000], [2, 20], seed=1)
    np.testing.assert_allclose(table["residual_hypoexponential"], table["residual_true"], rtol=0.06)
    np.testing.assert_allclose(table["rate2"], [2, 20], rtol=0.3)
    near, apart = table["residual_tsl"] / table["residual_hypoexponential"]
    assert near > 1.15
    assert apart == pytest.approx(1, abs=0.03)


def test_table_2_is_seeded_and_marks_irregular_fits():
    first, second = (tsl.compare_with_hypoexponential([8] * 6, [1.5], seed=0) for _ in range(2))
    assert first.equals(second)
    assert set(first["regular"]) == {True, False}
    assert first["regular"].equals(first["rate1"] < first["rate2"])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: tsl.skew_laplace_cdf(0, 1, 0), "phi"),
        (lambda: tsl.skew_laplace_density(0, math.inf, 1), "lam"),
        (lambda: tsl.age_cost_rate(0, **EXAMPLE), "t must"),
        (lambda: tsl.golden_section(abs, 1, 0, 0.1), "low"),
        (lambda: tsl.golden_section(abs, 0, 1, 0), "tolerance"),
        (lambda: tsl.golden_section(3, 0, 1, 0.1), "function"),
        (lambda: tsl.golden_section(lambda x: math.nan, 0, 1, 0.1), "function"),
        (lambda: tsl.compare_with_gamma(br.LifeData([1, 2], [3])), "exact"),
        (lambda: tsl.compare_with_hypoexponential(50), "sizes"),
        (lambda: tsl.compare_with_hypoexponential([50], [-2]), "rates"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(br.DataError, match=words):
        call()


@pytest.mark.parametrize(
    ("n", "horizon", "t"), [(1, 3, 1), (1, 0.5, 1), (2, 3, 1), (4, 2, 1), (5, 3, 0.7), (3, 2, 5)]
)
def test_the_first_replacements_cost_what_simulated_ones_do(n, horizon, t):
    lives = br.known("tsl", lam=1, phi=1).sample(200_000 * n, seed=1).reshape(-1, n)
    costs = np.sum(np.where(lives < t, 10, 1) * (np.cumsum(np.minimum(lives, t), axis=1) < horizon), axis=1)
    found = br.classical.tsl.first_replacements_cost(n, horizon, t, 1, 1, 1, 10)
    assert found == pytest.approx(costs.mean(), abs=4 * costs.std() / np.sqrt(costs.size))


def test_all_the_replacements_cost_what_the_finite_horizon_policy_says():
    whole = 3 * br.finite_horizon_replacement(br.known("tsl", lam=1, phi=1), 1, 10, 3).cost_rate_at(0.7)
    assert br.classical.tsl.first_replacements_cost(60, 3, 0.7, 1, 1, 1, 10) == pytest.approx(whole, rel=1e-4)
