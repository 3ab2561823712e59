"""Pooled families and mixtures, through the Lifetime that wraps them."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import bayesrel as br
from bayesrel.lifetime.curves import MixtureCurves, PooledCurves

WEIBULL, GAMMA = stats.weibull_min(2, scale=5), stats.gamma(3, scale=4)
FIRST, SECOND = br.known("weibull", shape=2, scale=5).curves, br.known("gamma", shape=3, scale=4).curves


def test_pooled_draws_keep_their_own_family():
    rates = br.known("exponential", rate=[1, 2]).curves
    pooled = PooledCurves([rates, FIRST], np.array([0, 1, 0]))
    assert pooled.mean() == approx([1, WEIBULL.mean(), 0.5])
    picked = pooled.take(np.array([2, 2, 1, 0]))
    expected = [math.exp(-2), math.exp(-4), WEIBULL.sf(3), math.exp(-4)]
    assert picked.survival(np.array([[1.0], [2], [3], [4]]))[:, 0] == approx(expected)


def test_a_mixture_against_scipy():
    life = br.Lifetime(MixtureCurves(np.array(0.3), FIRST, SECOND), "")

    def survival(t):
        return 0.3 * WEIBULL.sf(t) + 0.7 * GAMMA.sf(t)

    assert survival(life.quantile(0.4).item()) == approx(0.6)
    assert life.density(6).item() == approx(0.3 * WEIBULL.pdf(6) + 0.7 * GAMMA.pdf(6))
    assert life.mean_residual_life(6).item() == approx(integrate.quad(survival, 6, math.inf)[0] / survival(6))
    second_moment = 0.3 * WEIBULL.moment(2) + 0.7 * GAMMA.moment(2)
    assert life.variance().item() == approx(second_moment - life.mean().item() ** 2)


def test_units_that_never_fail():
    life = br.Lifetime(MixtureCurves(np.array(0.3), FIRST, None), "")
    assert life.quantile([0.15, 0.5]).values.ravel() == approx([WEIBULL.median(), math.inf])
    assert life.mean().item() == math.inf


def test_samples_and_tolerance_limit():
    life = br.known("exponential", rate=np.linspace(1, 2, 101))
    assert life.sample(50_000, seed=1).mean() == approx(math.log(2), rel=0.02)
    assert life.tolerance_limit(0.9, 0.95) == approx(-math.log(0.9) / 1.95)
    with pytest.raises(br.DataError, match="B10"):
        life.quantile(10)


@pytest.mark.parametrize(
    ("family", "parameters", "mode"),
    [
        ("weibull", {"shape": 2.5, "scale": 1e-3}, 1e-3 * 0.6**0.4),
        ("weibull", {"shape": 1.01, "scale": 100}, 100 * (0.01 / 1.01) ** (1 / 1.01)),
        ("weibull", {"shape": 0.7, "scale": 100}, 0),
        ("exponential", {"rate": 3}, 0),
        ("weibull3", {"shape": 0.7, "scale": 100, "shift": 50}, 50),
        ("gamma", {"shape": 400, "scale": 2}, 798),
        ("lognormal", {"mu": 5, "sigma": 2}, np.exp(1)),
        ("alpha", {"alpha": 2.5, "beta": 300}, 75 * (np.sqrt(2.5**2 + 8) - 2.5)),
        ("tsl", {"lam": 3, "phi": 10}, 10 * np.log(2) / 3),
        ("epsilon", {"lam": 0.01, "d": 100}, 100),
        ("epsilon", {"lam": 0.1, "d": 100}, 0),
    ],
)
def test_the_mode_is_that_of_the_closed_form(family, parameters, mode):
    assert br.known(family, **parameters).mode().item() == pytest.approx(mode, rel=1e-5)


def test_the_mode_of_a_system_is_found_for_each_draw():
    part = br.known("weibull", shape=[2, 3], scale=100)
    shapes = np.array([2, 3])
    exact = 100 * ((shapes - 1) / shapes / 2) ** (1 / shapes)
    assert br.series(part, part).mode().values.ravel() == pytest.approx(exact, rel=1e-5)
