"""The contract that every family meets, in NumPy and in PyTensor."""

from functools import cache

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import bayesrel as br
from bayesrel.laws import evaluate
from bayesrel.laws.maths import NUMPY
from bayesrel.laws.registry import BUILT_IN
from bayesrel.laws.tensor_maths import TENSOR
from tests import references
from tests.references import CASES, exactly

ROWS = [(name, values) for name, cases in CASES.items() for values in cases]
every_case = pytest.mark.parametrize(("name", "values"), ROWS, ids=[f"{n}{v}" for n, v in ROWS])
BODY = -np.log1p(-np.array([1e-4, 0.01, 0.3, 0.5, 0.7, 0.99]))
TAILS = np.array([1e-12, 1e-7, 10, 30, 100, 100 * np.log(10)])


def named(name, values):
    return dict(zip(br.families()[name].parameter_names, values, strict=True))


def ages_at(name, values, hazards):
    """The ages with these cumulative hazards, less those that floating point cannot tell from an end."""
    curves = br.known(name, **named(name, values)).curves
    ages, (start, end) = (
        curves.inverse_cumulative_hazard(hazards)[0],
        curves.inverse_cumulative_hazard(np.array([0, np.inf]))[0],
    )
    usable = (ages > start * (1 + 1e-7)) & (ages < end * (1 - 1e-9))
    return ages[usable], hazards[usable]


def test_every_family_has_a_row():
    assert set(CASES) == {family.name for family in BUILT_IN}


@every_case
@pytest.mark.parametrize(("hazards", "tolerance"), [(BODY, 1e-9), (TAILS, 1e-6)], ids=["body", "tails"])
def test_functions_match_mpmath(name, values, hazards, tolerance):
    life = br.known(name, **named(name, values))
    ages, hazards = ages_at(name, values, hazards)
    log_s = np.array([exactly(references.log_survival, name, t, *values) for t in ages])
    log_f = np.array([exactly(references.log_density, name, t, *values) for t in ages])
    assert ages.size
    np.testing.assert_allclose(-life.cumulative_hazard(ages).squeeze(), log_s, rtol=tolerance)
    np.testing.assert_allclose(life.reliability(ages).squeeze(), np.exp(log_s), rtol=tolerance)
    np.testing.assert_allclose(life.density(ages).squeeze(), np.exp(log_f), rtol=tolerance)
    np.testing.assert_allclose(life.hazard(ages).squeeze(), np.exp(log_f - log_s), rtol=tolerance)
    # The error in the quantile, to first order.
    np.testing.assert_array_less(abs(log_s + hazards) / np.exp(log_f - log_s) / ages, tolerance)


@cache
def compiled(name):
    family = br.families()[name]
    t, *values = inputs = [pt.dscalar() for _ in range(len(family.parameters) + 1)]
    logs = [f(TENSOR, family, t, named(name, values)) for f in (evaluate.log_survival, evaluate.log_density)]
    slopes = [pytensor.grad(log, inputs, disconnected_inputs="ignore") for log in logs]
    mode = pytensor.compile.Mode(linker="py", optimizer="fast_compile")
    return pytensor.function(inputs, [logs[0], *slopes[0], logs[1], *slopes[1]], mode=mode)


@every_case
def test_pytensor_values_and_gradients(name, values):
    for t in ages_at(name, values, np.array([1e-7, 0.3, 2, 100 * np.log(10)]))[0]:
        with np.errstate(all="ignore"):  # unused branches
            results = np.reshape(compiled(name)(t, *map(float, values)), (2, -1))
        sizes = np.abs([t, *(value or 1 for value in values)])
        for (value, *slopes), function in zip(
            results, (references.log_survival, references.log_density), strict=True
        ):
            expected = exactly(function, name, t, *values)
            assert value == pytest.approx(expected, rel=1e-8, abs=1e-12)
            wanted = references.gradient(function, name, t, *values)
            np.testing.assert_allclose(
                slopes * sizes, wanted * sizes, rtol=2e-6, atol=1e-7 * max(abs(expected), 1e-3)
            )


@every_case
def test_moments_match_integration(name, values):
    life = br.known(name, **named(name, values))
    tail_index = {"alpha": 1, "loglogistic": values[0]}.get(name, np.inf)
    assert np.isinf(life.mean().item()) == (tail_index <= 1)
    assert np.isinf(life.variance().item()) == (tail_index <= 2)
    assert np.isinf(life.mean_residual_life(1).item()) == (tail_index <= 1)
    if tail_index <= 1:
        return
    cuts = np.unique(life.curves.inverse_cumulative_hazard(np.r_[0, np.geomspace(1e-14, 200, 60)])[0])

    def integral(function, start):
        edges = np.r_[start, cuts[cuts > start]]
        return integrate.tanhsinh(function, edges[:-1], edges[1:], rtol=1e-12, atol=1e-300).integral.sum()

    def survival(t):
        return life.curves.survival(t.ravel()).reshape(t.shape)

    mean = integral(survival, 0)
    assert life.mean().item() == pytest.approx(mean, rel=1e-9)
    for t in life.quantile([0.2, 0.99]).values.ravel():
        assert life.mean_residual_life(t).item() == pytest.approx(
            integral(survival, t) / survival(t), rel=1e-9
        )
    if tail_index > 2:
        second = integral(lambda t: 2 * t * survival(t), 0)
        assert life.variance().item() == pytest.approx(second - mean**2, rel=1e-9, abs=1e-12 * second)


@pytest.mark.parametrize("name", CASES)
def test_random_lives_follow_the_law(name):
    values = CASES[name][0]
    lives = br.known(name, **named(name, values)).sample(2000, seed=1)
    cdf = np.vectorize(lambda t: 1 - float(references.SURVIVAL[name](t, *values)))
    assert stats.kstest(lives, cdf).pvalue > 0.001


@pytest.mark.parametrize("name", CASES)
def test_ends_of_the_support(name):
    life = br.known(name, **named(name, CASES[name][0]))
    assert life.reliability([0, np.inf]).values.ravel().tolist() == [1, 0]
    assert life.density(np.inf).item() == 0
    assert life.reliability(life.quantile([0, 1]).values.ravel()).values.ravel().tolist() == [1, 0]
    assert life.hazard(0).item() >= 0


@pytest.mark.parametrize("name", CASES)
@given(log_factor=st.floats(-21, 21), p=st.floats(1e-6, 1 - 1e-6))
def test_lives_stretch_with_the_unit(name, log_factor, p):
    values = named(name, CASES[name][0])
    stretched = br.known(name, **br.families()[name].rescaled(NUMPY, values, log_factor))
    age = br.known(name, **values).quantile(p).item() * np.exp(log_factor)
    assert stretched.quantile(p).item() == pytest.approx(age, rel=1e-9)
    assert 1 - stretched.reliability(age).item() == pytest.approx(p, rel=1e-7)


def test_published_values():
    load = br.known("fisher_tippett", scale=10, shape=2.5, upper=15)
    assert (load.mean().item(), load.variance().item()) == pytest.approx((6.669309, 10.590879), abs=1e-6)
    assert br.known("epsilon", lam=0.0305, d=131.757).mean().item() == pytest.approx(29.845385, abs=1e-6)
    assert br.known("alpha", alpha=2.5, beta=300).quantile(0.1).item() == pytest.approx(
        stats.alpha(2.5, scale=300).ppf(0.1)
    )


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("weibul", {}, "Did you mean 'weibull'"),
        ("weibull", {"shape": 2}, "needs a value for scale"),
        ("weibull", {"shape": -2, "scale": 1}, "shape must be"),
        ("weibull", {"shape": 2, "scale": 1, "size": 1}, "Unknown weibull parameter"),
        ("fisher_tippett", {"scale": 1, "shape": 1, "upper": 1, "lower": 2}, "upper end"),
    ],
)
def test_bad_parameters_are_named(name, values, message):
    with pytest.raises(br.DataError, match=message):
        br.known(name, **values)
