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
