import math

import numpy as np
import pytest
from scipy import optimize, stats

import bayesrel as br
from bayesrel.classical import mle

FAILED, RUNNING = np.array([410.0, 655, 890, 1120]), np.array([700.0, 1500, 1500])
DATA = br.LifeData(FAILED, RUNNING)
DROP = stats.chi2.ppf(0.95, 1) / 2


def weibull_log_likelihood(shape, scale):
    law = stats.weibull_min(shape, scale=scale)
    return law.logpdf(FAILED).sum() + law.logsf(RUNNING).sum()


def highest(function, low, high):
    return -optimize.minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-9}).fun


@pytest.mark.parametrize(
    ("name", "profile"),
    [
        ("shape", lambda k: highest(lambda s: weibull_log_likelihood(k, s), 500, 1e4)),
        ("scale", lambda s: highest(lambda k: weibull_log_likelihood(k, s), 0.1, 20)),
        (
            "B10",
            lambda b: highest(lambda k: weibull_log_likelihood(k, b / (-math.log(0.9)) ** (1 / k)), 0.2, 9),
        ),
    ],
)
def test_profile_limits_are_where_the_likelihood_has_fallen_enough(name, profile):
    fit = mle(DATA, "weibull")
    low, high = fit.interval(name)
    assert high > 2 * low
    assert [profile(low), profile(high)] == pytest.approx([fit.log_likelihood - DROP] * 2, abs=1e-5)


@pytest.mark.parametrize(("family", "name"), [("epsilon", "d"), ("weibull3", "shift"), ("lognormal", "mu")])
def test_profile_limits_of_walls_and_logarithms(drills, family, name):
    fit = mle(drills, family)
    low, high = fit.interval(name)
    assert low < fit.parameters[name] < high
    for end in (low, high):
        assert fit.log_likelihood - mle(drills, family, fixed={name: end}).log_likelihood == pytest.approx(
            DROP, abs=1e-4
        )


def test_a_profile_follows_the_higher_of_two_ridges(vessels):
    fit = mle(vessels, "tsl")
    for phi in fit.interval("phi"):
        assert fit.log_likelihood - mle(vessels, "tsl", fixed={"phi": phi}).log_likelihood == pytest.approx(
            DROP, abs=1e-4
        )


def test_lognormal_intervals_match_their_closed_forms(vessels):
    logs, z = np.log(vessels.lower), stats.norm.ppf(0.95)
    mu, sigma, n = logs.mean(), logs.std(), logs.size
    fit, sides, score = mle(vessels, "lognormal"), np.array([-1, 1]), stats.norm.ppf(0.025)
    assert fit.interval("mu", 0.9) == pytest.approx(mu + sides * sigma * math.sqrt(math.expm1(z**2 / n)))
    assert fit.interval("mu", 0.9, method="wald") == pytest.approx(mu + sides * z * sigma / math.sqrt(n))
    assert fit.interval("sigma", 0.9, method="wald") == pytest.approx(
        sigma * np.exp(sides * z / math.sqrt(2 * n))
    )
    error = sigma * math.sqrt((1 + score**2 / 2) / n)
    expected = np.exp(mu + score * sigma + sides * z * error)
    assert fit.interval("B2.5", 0.9, method="wald") == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("method", ["profile", "wald"])
@pytest.mark.parametrize(("family", "name", "power"), [("alpha", "B10", 1), ("exponential", "rate", -1)])
def test_intervals_follow_the_unit(method, family, name, power):
    plain = mle(DATA, family).interval(name, method=method)
    tiny = mle(br.LifeData(FAILED * 1e-9, RUNNING * 1e-9), family).interval(name, method=method)
    np.testing.assert_allclose(tiny, np.array(plain) * 1e-9**power, rtol=1e-5)


def test_a_limit_that_the_data_do_not_set_is_the_end_of_the_range(vessels, drills):
    assert mle(vessels, "tsl").interval("lam") == (0, math.inf)
    assert mle(vessels, "hypoexponential").interval("rate2")[1] == math.inf
    assert mle(drills, "generalised_gamma").interval("q")[0] == 0
    low, high = mle(drills, "fisher_tippett").interval("upper")
    assert 350 < low < 1e5
    assert high == math.inf


def test_a_profile_that_slides_into_a_singularity_says_so():
    fit = mle(
        br.LifeData(
            br.known("weibull3", shape=2, scale=10, shift=5).quantile(np.arange(1, 13) / 13).values.ravel()
        ),
        "weibull3",
    )
    assert fit.exists
    with pytest.warns(br.ReliabilityWarning, match="no lower limit"):
        assert fit.interval("shape")[0] == 0


def test_no_interval_without_a_maximum(vessels, drills):
    for fit, method in [
        (mle(vessels, "epsilon"), "profile"),
        (mle(br.LifeData(suspensions=[5]), "weibull"), "profile"),
        (mle(vessels, "alpha"), "wald"),
        (mle(drills, "hypoexponential"), "wald"),
    ]:
        with pytest.raises(br.DataError, match=f"no {method} interval"):
            fit.interval("B10", method=method)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"name": "B100"}, "Unknown name"),
        ({"name": "mean"}, "Unknown name"),
        ({"name": "shape"}, "fixed"),
        ({"name": "B10", "confidence": 95}, "confidence"),
        ({"name": "B10", "method": "exact"}, "method"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(br.DataError, match=words):
        mle(DATA, "weibull", fixed={"shape": 2}).interval(**arguments)
