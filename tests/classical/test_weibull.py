import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayesrel as br
from bayesrel.classical import mle, weibull

SAMPLE = stats.weibull_min(2, scale=100).rvs(100, random_state=1)


@given(st.floats(-1.5, 7))
def test_the_exact_rule_inverts_the_coefficient_of_variation(exponent):
    with mpmath.workdps(50):
        x = mpmath.mpf(10) ** -exponent
        cv = float(mpmath.sqrt(mpmath.gamma(1 + 2 * x) / mpmath.gamma(1 + x) ** 2 - 1))
    assert weibull.shape_from_cv(cv) == pytest.approx(10**exponent, rel=1e-6)


def test_estimates_reproduce_the_samples_statistics():
    data, deviation = br.LifeData(SAMPLE), SAMPLE.std(ddof=1)
    for estimate, law in [
        (weibull.from_cv(data), stats.weibull_min),
        (weibull.gamma_from_cv(data), stats.gamma),
    ]:
        fitted = law(estimate.parameters["shape"], scale=estimate.parameters["scale"])
        assert (fitted.mean(), fitted.std()) == pytest.approx((SAMPLE.mean(), deviation))
    shape, scale = weibull.from_cv(data, "power", "median").parameters.values()
    assert shape == pytest.approx((deviation / SAMPLE.mean()) ** -1.09)
    assert stats.weibull_min.median(shape, scale=scale) == pytest.approx(np.median(SAMPLE))


def test_a_rule_out_of_its_range_is_flagged():
    assert "reciprocal rule is" in weibull.from_cv(br.LifeData([95, 100, 105]), "reciprocal").warnings[0]


def test_the_sample_size_limits_in_the_paper():
    assert [int(weibull.sample_size_limit(cv)) for cv in (0.15, 1.1, 2)] == [81, 32474, 614]
    assert weibull.sample_size_limit(1) == math.inf


def test_intervals_are_the_large_sample_ones_of_maximum_likelihood():
    fit = mle(br.LifeData(stats.weibull_min.ppf((np.arange(2000) + 0.5) / 2000, 2, scale=100)), "weibull")
    for name, (low, high) in weibull.intervals(**fit.parameters, n=2000).items():
        wald = fit.interval(name, method="wald")
        assert (low, high) == pytest.approx(wald, abs=0.005 * (wald[1] - wald[0]))


def test_an_error_as_wide_as_the_interval_measures_1():
    estimate = {"shape": 2, "scale": 100}
    truth = {name: estimate[name] + high - low for name, (low, high) in weibull.intervals(2, 100, 30).items()}
    assert weibull.error_measures(estimate, truth, 30) == pytest.approx({"shape": 1, "scale": 1})


@pytest.mark.parametrize(("n", "classes"), [(5, 5), (30, 5), (100, 7), (1000, 11)])
def test_grouping(n, classes):
    t = np.random.default_rng(n).weibull(2, n)
    assert weibull.group(br.LifeData(t)).count.tolist() == np.histogram(t, classes)[0].tolist()


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 3, 7e11])
def test_times_on_an_edge_fall_in_the_same_class_in_any_unit(unit):
    assert weibull.group(br.LifeData(np.arange(1, 12) * unit)).count.tolist() == [3, 2, 2, 2, 2]


def test_least_squares_is_a_line_through_the_classes():
    counts, edges = np.histogram(SAMPLE, 7)
    line = stats.linregress(np.log(edges[1:-1]), np.log(-np.log(1 - np.cumsum(counts)[:-1] / 100)))
    expected = {"shape": line.slope, "scale": math.exp(-line.intercept / line.slope)}
    assert weibull.least_squares(br.LifeData(SAMPLE)).parameters == pytest.approx(expected)


def test_median_ranks_follow_johnsons_recursion():
    rows = [(10, 2, False), (30, 1, True), (49, 3, True), (49, 4, False), (82, 2, True), (100, 5, False)]
    units = [(t, failed) for t, count, failed in rows for _ in range(count)]
    n, rank, points = len(units), 0, []
    for i, (t, failed) in enumerate(units):
        if failed:
            rank += (n + 1 - rank) / (1 + n - i)
            points.append((math.log(-math.log(1 - (rank - 0.3) / (n + 0.4))), math.log(t)))
    line = stats.linregress(*zip(*points, strict=True))
    t, count, failed = np.array(rows[::-1]).T
    estimate = weibull.median_rank_regression(
        br.LifeData.from_intervals(t, np.where(failed, t, np.inf), count)
    )
    assert estimate.parameters == pytest.approx({"shape": 1 / line.slope, "scale": math.exp(line.intercept)})


def test_the_ks_criterion():
    edges = np.linspace(SAMPLE.min(), SAMPLE.max(), 8)
    gaps = np.r_[0, stats.ecdf(SAMPLE).cdf.evaluate(edges[1:])] - stats.weibull_min.cdf(edges, 2, scale=100)
    assert weibull.ks_criterion(br.LifeData(SAMPLE), 2, 100).statistic == pytest.approx(
        10 * np.abs(gaps).max()
    )
    data = br.LifeData(SAMPLE)
    assert weibull.ks_criterion(data, **mle(data, "weibull").parameters).accepted
    assert not weibull.ks_criterion(data, 1, 100).accepted


def test_the_g_factor():
    assert [round(weibull.g_factor(cv, rule="power"), 4) for cv in (0.2, 0.5, 1)] == [0.7318, 0.3923, 0.1054]
    law = stats.weibull_min(3, scale=50)
    assert weibull.percent_life(3, 50, 0.8) == pytest.approx(law.isf(0.8))
    assert weibull.g_factor(law.std() / law.mean(), 0.8) == pytest.approx(law.isf(0.8) / law.mean())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: weibull.shape_from_cv(0), "cv"),
        (lambda: weibull.shape_from_cv(1, "quick"), "rule"),
        (lambda: weibull.from_cv(br.LifeData([1, 2]), centre="mode"), "centre"),
        (lambda: weibull.intervals(2, 100, 1.5), "n must"),
        (lambda: weibull.error_measures({"shape": 2}, {}, 5), "estimate"),
        (lambda: weibull.percent_life(2, 100, 90), "survival"),
        (lambda: weibull.group(br.load_dataset("drills")), "exact"),
        (lambda: weibull.least_squares(br.LifeData([1, 2])), "too few"),
        (lambda: weibull.median_rank_regression(br.LifeData([3, 3], [5])), "too few"),
        (lambda: weibull.median_rank_regression(br.LifeData([], [5])), "too few"),
        (lambda: weibull.median_rank_regression(br.load_dataset("drills")), "exact"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(br.DataError, match=words):
        call()


def test_the_test_of_the_g_model_has_its_level_and_finds_a_wrong_model():
    rng, cv = np.random.default_rng(1), np.resize(np.linspace(0.2, 0.8, 17), 43)
    truth = np.array([br.classical.weibull.g_factor(x, rule="power") for x in cv])
    tests = [br.classical.weibull.g_model_test(cv, truth + rng.normal(0, 0.03, 43)) for _ in range(300)]
    assert tests[0].degrees == (17, 26)
    assert tests[0].critical == pytest.approx(stats.f.isf(0.02, 17, 26))
    assert (round(tests[0].critical, 2), round(stats.f.isf(0.02, 26, 17), 2)) == (2.43, 2.66)  # the misprint
    assert stats.kstest([test.p_value for test in tests], "uniform").pvalue > 0.01
    assert not br.classical.weibull.g_model_test(cv, truth + rng.normal(0.05, 0.03, 43)).adequate
