"""Pearson's test, against SciPy and against its own size."""

import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.classical import chi_square, weibull


def test_the_drills_by_scipy(drills):
    test = chi_square(drills, br.Alpha)
    law = stats.alpha(2.4918, scale=326.71)
    expected = 324 * (law.cdf(drills.upper) - law.cdf(drills.lower))
    theirs = stats.chisquare(drills.count, expected, ddof=2)
    assert (test.statistic, test.p_value) == pytest.approx(tuple(theirs), rel=1e-2)
    assert test.to_dict()["degrees_of_freedom"] == 5


@pytest.mark.parametrize("stop", [np.inf, 110])
def test_p_values_are_uniform_under_the_truth(stop):
    samples = 100 * np.random.default_rng(1).weibull(2, (120, 80))
    data = (br.LifeData.from_durations(np.minimum(lives, stop), lives < stop) for lives in samples)
    assert stats.kstest([chi_square(each, "weibull").p_value for each in data], "uniform").pvalue > 0.01


def test_a_given_distribution_loses_no_freedom():
    test = chi_square(
        br.LifeData([1] * 12 + [3] * 8), "exponential", edges=[2], fixed={"rate": np.log(2) / 2}
    )
    assert (test.statistic, test.degrees_of_freedom) == (pytest.approx(0.8), 1)


def test_thin_classes_warn_and_unknown_classes_are_refused():
    lives = np.random.default_rng(1).exponential(1, 40)
    assert "rough" in chi_square(br.LifeData(lives), "exponential", edges=[0.01, 0.02, 1, 2]).warnings[0]
    with pytest.raises(br.DataError, match="class of every unit"):
        chi_square(br.LifeData(lives, [0.1, 0.5]), "weibull")
    with pytest.raises(br.DataError, match="needs 4 classes"):
        chi_square(br.LifeData(lives[:8]), "weibull")


@pytest.mark.parametrize("cv", [0.15, 0.5, 2])
def test_the_weibull_papers_own_interval_gives_289_where_it_prints_295(cv):
    def holds(n):
        low, high = weibull.intervals(cv**-1.09, 1, n)["shape"]
        return low <= 1 / cv <= high

    limit = int(weibull.sample_size_limit(cv, printed=False))
    assert limit == int(289 / np.log(cv) ** 2)
    assert holds(limit)
    assert not holds(limit + 1)
    assert not holds(int(weibull.sample_size_limit(cv)))
