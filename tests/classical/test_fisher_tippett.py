import json

import numpy as np
import pytest
from scipy import integrate, stats

import bayesrel as br
from bayesrel.classical import fisher_tippett

EXAMPLE = {"scale": 10, "shape": 2.5, "upper": 15}


def test_the_untruncated_law_is_the_reversed_weibull():
    x, law = np.array([-30, 0, 9, 14.9, 15, 20]), stats.weibull_max(2.5, loc=15, scale=10)
    np.testing.assert_allclose(fisher_tippett.untruncated_cdf(x, **EXAMPLE), law.cdf(x))
    np.testing.assert_allclose(fisher_tippett.untruncated_density(x, **EXAMPLE), law.pdf(x), atol=1e-50)


def test_table_1():
    printed = [[1, 1.06788096], [0.06356604, 0.06788096], [0.93643396, 1]]
    np.testing.assert_allclose(fisher_tippett.mass_table(**EXAMPLE).iloc[:, :2], printed, atol=1e-8)


@pytest.mark.parametrize(
    ("scale", "shape", "upper", "lower"),
    [(10, 2.5, 15, 0), (10, 0.6, 15, 4), (1e40, 9, 15, 0), (3, 30, 15, 0), (2e-9, 2, 5e-9, 1e-9)],
)
def test_moments_match_integration(scale, shape, upper, lower):
    width = upper - lower

    def raw(k):  # of the distance below upper, as a fraction of the range
        def weighted(y):
            return y ** (k + shape - 1) * np.exp(-((y * width / scale) ** shape))

        return integrate.quad(weighted, 0, 1, points=[0.1, 0.2, 0.3], epsabs=0, epsrel=1e-12)[0]

    first, second = raw(1) / raw(0), raw(2) / raw(0)
    expected = upper - width * first, width**2 * (second - first**2)
    assert fisher_tippett.moments(scale, shape, upper, lower) == pytest.approx(expected, rel=1e-7, abs=0)


def test_the_test_of_fit_accepts_the_law_and_allows_for_estimation():
    loads = br.known("fisher_tippett", **EXAMPLE, lower=2).sample(150, seed=1)
    test = fisher_tippett.goodness_of_fit(br.LifeData(loads), lower=2, samples=39, seed=1)
    scale, shape, upper, _ = test.fit.parameters.values()
    law = stats.weibull_max(shape, loc=upper, scale=scale)
    as_if_known = stats.kstest(loads, lambda x: (law.cdf(x) - law.cdf(2)) / law.sf(2))
    assert test.ks_distance == pytest.approx(as_if_known.statistic)
    assert 0.05 < test.p_value < as_if_known.pvalue
    assert json.loads(json.dumps(test.to_dict(), allow_nan=False))["warnings"] == []


def test_the_test_of_fit_rejects_two_humps_and_flags_rounding():
    loads = np.random.default_rng(1).normal([[4], [12]], 1, (2, 40)).ravel().round(1)
    test = fisher_tippett.goodness_of_fit(br.LifeData(loads), samples=19, seed=1)
    assert test.p_value == 0.05
    assert "Rounding" in repr(test)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fisher_tippett.untruncated_cdf(0, 10, -1, 15), "shape"),
        (lambda: fisher_tippett.untruncated_density(0, 10, 2, np.inf), "upper"),
        (lambda: fisher_tippett.mass_table(**EXAMPLE, lower=15), "above lower"),
        (lambda: fisher_tippett.moments(10, 1e6, 15), "shape"),
        (lambda: fisher_tippett.goodness_of_fit(br.load_dataset("drills")), "exact"),
        (lambda: fisher_tippett.goodness_of_fit(br.LifeData([1, 2, 3]), samples=5), "samples"),
        (lambda: fisher_tippett.goodness_of_fit(br.LifeData([1, 2, 3]), lower=2), "impossible"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(br.DataError, match=words):
        call()
