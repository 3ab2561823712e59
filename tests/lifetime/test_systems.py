import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

import bayesrel as br
from bayesrel.lifetime.base import Provenance

pytestmark = pytest.mark.filterwarnings("error")

UNIT = br.known("exponential", rate=1)
RATES = np.linspace(1, 3, 500)


def flat(draws):
    return draws.values.ravel()


@given(n=st.integers(1, 12), data=st.data(), log_age=st.floats(-20, 5))
def test_identical_parts_are_order_statistics(n, data, log_age):
    k, age = data.draw(st.integers(1, n)), math.exp(log_age)
    system = br.k_out_of_n(k, [UNIT] * n)
    works, failed = math.exp(-age), -math.expm1(-age)
    terms = [math.comb(n, j) * works**j * failed ** (n - j) for j in range(n + 1)]
    if (down := sum(terms[:k])) < 0.5:
        assert system.cumulative_hazard(age).item() == approx(-math.log1p(-down), rel=1e-9, abs=0)
    assert system.reliability(age).item() == approx(sum(terms[k:]), rel=1e-9, abs=1e-300)
    assert system.density(age).item() == approx(k * terms[k], rel=1e-9, abs=1e-300)


@pytest.mark.parametrize(("k", "n"), [(1, 1), (1, 2), (2, 3), (20, 40), (500, 500)])
def test_moments_of_exponential_parts(k, n):
    system, stages = br.k_out_of_n(k, [UNIT] * n), 1 / np.arange(k, n + 1)
    assert system.mean().item() == approx(stages.sum(), rel=1e-7)
    assert system.variance().item() == approx(np.sum(stages**2), rel=1e-6)


def test_a_nested_system_against_simulation():
    laws = stats.weibull_min(2, scale=9), stats.gamma(3, scale=2), stats.weibull_min(0.8, loc=2, scale=6)
    a = br.known("weibull", shape=2, scale=9)
    b = br.known("gamma", shape=3, scale=2)
    c = br.known("weibull3", shape=0.8, scale=6, shift=2)
    system = br.series(br.parallel(a, b), br.k_out_of_n(2, a, b, c))
    rng = np.random.default_rng(1)
    x = [laws[i].rvs(200_000, random_state=rng) for i in (0, 1, 0, 1, 2)]
    lives = np.minimum(np.maximum(x[0], x[1]), np.median(x[2:], axis=0))
    assert flat(system.quantile([0.1, 0.9])) == approx(np.quantile(lives, [0.1, 0.9]), rel=0.01)
    assert flat(system.mean_residual_life([0, 6])) == approx(
        [lives.mean(), lives[lives > 6].mean() - 6], 0.01
    )
    failed = integrate.quad(lambda t: system.density(t).item(), 3, 7)[0]
    assert failed == approx(-np.diff(flat(system.reliability([3, 7])))[0])


def test_one_object_shares_its_draw_at_any_depth():
    pump, other = br.known("exponential", rate=RATES), br.known("exponential", rate=RATES * 1e-12)
    system = br.series(br.series(other, pump), pump)
    assert np.sort(flat(system.hazard(1))) == approx(2 * RATES)


def test_separate_objects_are_independent_and_repeatable():
    def hazards():
        return flat(br.series(*(br.known("exponential", rate=RATES) for _ in range(2))).hazard(1))

    assert hazards().mean() == approx(2 * RATES.mean())
    assert hazards().var() == approx(2 * RATES.var(), rel=0.15)
    assert np.array_equal(hazards(), hazards())


def test_few_draws_are_paired_in_every_way():
    system = br.series(br.known("exponential", rate=[1, 2]), br.known("exponential", rate=[10, 20, 30]))
    assert np.sort(flat(system.hazard(1))) == approx([11, 12, 21, 22, 31, 32])


def test_parts_of_one_origin_share_their_draws_and_evidence():
    origin = object()

    def part(rates, span):
        evidence = Provenance("km", span, lambda: ["Poor."], -RATES, origin)
        return br.Lifetime(br.known("exponential", rate=rates).curves, "", evidence, chains=2)

    system = br.series(part(RATES, (0, 5)), part(3 * RATES, (0, 2)), UNIT)
    assert system.hazard(1).values == approx((4 * RATES + 1).reshape(2, -1))
    assert (system.unit, system.warnings, system.provenance.span) == ("km", ["Poor."], (0, 2))
    assert system.provenance.log_prior == approx(-RATES)


def test_heavy_tails_add_up_in_series():
    drill = br.known("alpha", alpha=2, beta=300)
    assert br.parallel(drill, UNIT).mean().item() == math.inf
    pair = br.series(drill, drill)
    exact = integrate.quad(lambda t: stats.alpha.sf(t, 2, scale=300) ** 2, 0, math.inf)[0]
    assert pair.mean().item() == approx(exact, rel=1e-6)
    assert pair.variance().item() == math.inf


def test_walls():
    near, far = br.known("epsilon", lam=1, d=2), br.known("epsilon", lam=1, d=5)
    assert br.series(near, far).quantile(1).item() == 2
    assert br.parallel(near, far).quantile(1).item() == 5
    assert br.series(near, far).mean_residual_life(3).item() == 0
    assert br.parallel(near, far).mean_residual_life(3).item() == approx(far.mean_residual_life(3).item())


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("at least one", br.series),
        ("must be a Lifetime", lambda: br.parallel(UNIT, 3)),
        ("k is 3", lambda: br.k_out_of_n(3, UNIT, UNIT)),
        ("k must", lambda: br.k_out_of_n(0, UNIT)),
        ("different units", lambda: br.series(*(br.known("exponential", rate=1, unit=u) for u in "hd"))),
    ],
)
def test_bad_systems(words, call):
    with pytest.raises(br.DataError, match=words):
        call()
