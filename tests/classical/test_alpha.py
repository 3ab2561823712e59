import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import bayesrel as br
from bayesrel.classical import alpha


def test_table_3(drills):
    facts = alpha.describe(drills)
    figures = [facts.mean, facts.variance, facts.standard_deviation, 100 * facts.cv, facts.mode, facts.median]
    assert figures == pytest.approx([155.59, 5851.71, 76.50, 49.16, 132.14, 134.13], abs=0.006)
    assert facts.skewness == pytest.approx(0.8414, abs=5e-4)
    assert "counted at 400" in facts.warnings[0]
    assert "130.6" in facts.warnings[1]


def test_exact_times_are_described_as_numpy_does():
    t = [3, 9, 4, 4, 12, 7]
    facts = alpha.describe(br.LifeData(t))
    assert (facts.mean, facts.variance, facts.median) == pytest.approx(
        (np.mean(t), np.var(t, ddof=1), np.median(t))
    )
    assert json.loads(json.dumps(facts.to_dict(), allow_nan=False))["mode"] is None
    assert "median" in repr(facts)


def test_the_order_and_splitting_of_rows_do_not_matter():
    tidy = br.LifeData.from_intervals([1, 2, 3, 4], [2, 3, 4, 5], [2, 0, 7, 3])
    messy = br.LifeData.from_intervals([4, 3, 1, 3], [5, 4, 2, 4], [3, 5, 2, 2])
    assert alpha.describe(tidy).to_dict() == alpha.describe(messy).to_dict()


def test_approximations_describe_the_bulk_at_large_alpha():
    law = stats.alpha(12, scale=600)
    mean = integrate.quad(lambda t: t * law.pdf(t), 20, 200)[0]
    variance = integrate.quad(lambda t: (t - mean) ** 2 * law.pdf(t), 20, 200)[0]
    # The next terms are 3/alpha⁴ and 69/alpha⁴; the last ones kept are 1/alpha² and 8/alpha².
    assert alpha.approximate_mean(12, 600) == pytest.approx(mean, rel=2e-4)
    assert alpha.approximate_variance(12, 600) == pytest.approx(variance, rel=4e-3)
    assert alpha.approximate_median(12, 600) == pytest.approx(law.median())
    assert alpha.approximate_cv(12) == pytest.approx(math.sqrt(variance) / mean, rel=2e-3)
    assert alpha.approximate_signal_to_noise(12) == pytest.approx(mean / math.sqrt(variance), rel=2e-3)


def test_the_approximate_curves_lack_only_the_normalising_factor():
    t, law = np.array([-1, 0, 30, 100, 1e4, np.inf]), stats.alpha(2.5, scale=300)
    np.testing.assert_allclose(alpha.approximate_cdf(t, 2.5, 300), law.cdf(t) * stats.norm.cdf(2.5))
    np.testing.assert_allclose(
        alpha.approximate_density(t, 2.5, 300), law.pdf(t) * stats.norm.cdf(2.5), atol=1e-100
    )


def test_small_alpha_is_flagged():
    with pytest.warns(br.ReliabilityWarning, match="alpha of 2 or more"):
        alpha.approximate_mean(1, 100)
    assert "alpha of 2 or more" in alpha.from_reciprocals(br.LifeData([1, 10, 100])).warnings[0]


@pytest.mark.parametrize("a", [0.3, 2.5, 20])
def test_the_mode_is_exact(a):
    peak = optimize.minimize_scalar(
        lambda t: -stats.alpha.logpdf(t, a, scale=7), bounds=(0.2, 9), options={"xatol": 1e-9}
    )
    assert alpha.mode(a, 7) == pytest.approx(peak.x)


def test_table_1():
    assert [round(alpha.mode_ratio(a), 4) for a in (2, 3.5, 11.35, 50)] == [0.7321, 0.875, 0.9849, 0.9992]


@given(st.floats(0.01, 1000))
def test_the_mode_ratio_inverts(a):
    assert alpha.alpha_from_mode_ratio(alpha.mode_ratio(a)) == pytest.approx(a)


def test_each_estimator_matches_what_it_claims(drills):
    facts = alpha.describe(drills)
    moments, median, mode = (
        f(drills).parameters for f in (alpha.from_moments, alpha.from_median, alpha.from_mode)
    )
    assert alpha.approximate_mean(**moments) == pytest.approx(facts.mean)
    assert alpha.approximate_variance(**moments) == pytest.approx(facts.variance)
    assert alpha.approximate_mean(**median) == pytest.approx(facts.mean)
    assert alpha.approximate_median(**median) == pytest.approx(facts.median)
    assert alpha.mode(**mode) == pytest.approx(facts.mode)
    assert alpha.approximate_median(**mode) == pytest.approx(facts.median)


@pytest.mark.parametrize(
    "estimator", [alpha.from_moments, alpha.from_median, alpha.from_mode, alpha.from_reciprocals]
)
@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_estimates_follow_the_unit(drills, estimator, unit):
    a, beta = estimator(
        br.LifeData.from_intervals(drills.lower * unit, drills.upper * unit, drills.count)
    ).parameters.values()
    assert [a, beta / unit] == pytest.approx(list(estimator(drills).parameters.values()))


def test_the_tolerance_limit_uses_the_tabulated_factor():
    t = np.linspace(80, 150, 10)
    factor = 2.355  # one-sided normal tolerance factor for n = 10, 90% coverage, 95% confidence
    expected = 1 / (np.mean(1 / t) + factor * np.std(1 / t, ddof=1))
    assert alpha.tolerance_limit(br.LifeData(t)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: alpha.describe(br.LifeData([1, 2], [3])), "complete sample"),
        (lambda: alpha.describe(br.LifeData.from_intervals([1, 2], [3, 4])), "overlap"),
        (lambda: alpha.describe(br.LifeData.from_intervals([2, 3], [2, 3], entry=1)), "entry"),
        (lambda: alpha.describe(br.LifeData([4, 4])), "two different"),
        (lambda: alpha.describe([1, 2]), "LifeData"),
        (lambda: alpha.from_moments(br.LifeData([1] * 20 + [1e4])), "coefficient of variation"),
        (lambda: alpha.from_median(br.LifeData([1, 8, 9])), "not above"),
        (lambda: alpha.from_mode(br.LifeData([1, 2, 9])), "grouped"),
        (lambda: alpha.from_mode(br.LifeData.from_intervals([1, 2, 3], [2, 3, 4], [4, 4, 5])), "not below"),
        (lambda: alpha.alpha_from_mode_ratio(1), "ratio"),
        (lambda: alpha.approximate_mean(3, -1), "beta"),
        (lambda: alpha.approximate_cdf([1, None], 3, 1), "t must"),
        (lambda: alpha.tolerance_limit(br.LifeData([1, 2]), coverage=90), "coverage"),
        (lambda: alpha.tolerance_limit(br.LifeData([1, 2]), 0.01, 0.01), "no limit"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(br.DataError, match=words):
        call()
