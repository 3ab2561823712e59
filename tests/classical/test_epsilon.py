import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize

import bayesrel as br
from bayesrel.classical import epsilon, mle

LAM, D = 0.0305, 131.757
AGES = np.arange(120)
HAZARD = LAM * D**2 / (D**2 - AGES**2)


def survivors(n, periods, seed):
    lives = br.known("epsilon", lam=LAM, d=D).sample(n, seed=seed)
    return [np.sum(lives > age) for age in range(periods + 1)]


@pytest.mark.parametrize("lam", [0.7, -1.5])
def test_the_function_solves_its_differential_equation(lam):
    for x in (-2.5, 2.5):
        path = integrate.solve_ivp(lambda x, f: lam * 9 / (9 - x**2) * f, (0, x), [1], rtol=1e-10, atol=1e-14)
        assert epsilon.function(x, lam, 3) == pytest.approx(path.y[0, -1])
    assert epsilon.function(2, lam, 1e150) == pytest.approx(math.exp(2 * lam))


def test_empirical_hazard_stops_when_no_unit_is_left():
    assert epsilon.empirical_hazard([10, 8, 8, 0, 0], step=2).tolist() == [0.1, 0, 0.5]


@given(st.floats(1.05, 30), st.floats(-9, 9))
def test_a_noiseless_series_is_recovered_in_any_unit(ratio, exponent):
    step, d = 10**exponent, 119 * ratio
    fit = epsilon.fit_hazard(0.01 / step / (1 - (AGES / d) ** 2), step=step)
    assert fit.parameters == pytest.approx({"lam": 0.01 / step, "d": d * step}, rel=1e-5, abs=0)
    assert fit.predicted_error is None


def test_a_noisy_series_matches_scipy():
    noisy = HAZARD * np.random.default_rng(1).gamma(20, 1 / 20, 120)
    fit = epsilon.fit_hazard(noisy, periods=90)
    (lam, d), _ = optimize.curve_fit(
        lambda t, lam, d: lam / (1 - (t / d) ** 2), AGES[:90], noisy[:90], [LAM, D]
    )
    squares = (noisy - lam / (1 - (AGES / d) ** 2)) ** 2
    assert fit.parameters == pytest.approx({"lam": lam, "d": d}, rel=1e-5)
    assert (fit.fitted_error, fit.predicted_error) == pytest.approx(
        (squares[:90].mean(), squares[90:].mean()), rel=1e-3
    )
    assert not fit.warnings
    assert "30 predicted" in repr(fit)


def test_a_series_that_does_not_rise_gives_an_infinite_d():
    fit = epsilon.fit_hazard([0.04, 0.03, 0.02, 0.05], periods=3)
    assert fit.parameters == pytest.approx({"lam": 0.03, "d": math.inf})
    assert fit.predicted_error == pytest.approx(0.02**2)
    assert "no wear-out" in fit.warnings[0]
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["parameters"]["d"] is None


def test_doubtful_fits_are_flagged():
    fit = epsilon.fit_hazard([0.01, 0.01, 0.1, 0.1, 0.1], periods=3)
    assert fit.predicted_error == math.inf
    assert "inside the series" in fit.warnings[0]
    assert "too coarse" in epsilon.fit_hazard([0.3, 0.32, 0.35]).warnings[0]


def test_life_data_has_the_binomial_likelihood_of_the_counts():
    counts = np.array([50, 44, 44, 31, 20])
    kept = epsilon.function(24 * np.arange(5), -0.006, 150)
    chance = kept[1:] / kept[:-1]
    expected = counts[1:] @ np.log(chance) - np.diff(counts) @ np.log(1 - chance)
    fit = mle(epsilon.life_data(counts, step=24), "epsilon", fixed={"lam": 0.006, "d": 150})
    assert fit.log_likelihood == pytest.approx(expected)


def test_the_posterior_band_holds_the_future_hazard():
    bands = [
        br.fit(epsilon.life_data(survivors(2000, 75, seed)), "epsilon", engine="quadrature", seed=seed)
        .hazard(100)
        .quantile([0.05, 0.95], ("chain", "draw"))
        .values
        for seed in range(20)
    ]
    low, high = np.transpose(bands)
    assert np.sum((low < HAZARD[100]) & (HAZARD[100] < high)) >= 15  # 18 are expected
    assert np.median(high / low) < 4


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: epsilon.function(3, 1, 3), "x must"),
        (lambda: epsilon.empirical_hazard([5]), "at least two"),
        (lambda: epsilon.empirical_hazard([5, 4, 6]), "position 2"),
        (lambda: epsilon.life_data([1, 0.9, 0.7]), "whole numbers"),
        (lambda: epsilon.life_data([5, 4], step=0), "step"),
        (lambda: epsilon.fit_hazard([0.1, -0.1, 0.2]), "hazards"),
        (lambda: epsilon.fit_hazard([0, 0, 0, 0.1], periods=3), "0 in every"),
        (lambda: epsilon.fit_hazard(HAZARD, periods=121), "periods"),
        (lambda: epsilon.fit_hazard(HAZARD).hazard(-1), "t must"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(br.DataError, match=words):
        call()
