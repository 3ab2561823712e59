import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import bayesrel as br
from bayesrel import stack
from bayesrel.data.rounding import common_step, recording_steps
from tests.fitting import quick


def ceiled(seed, size=200):
    return np.ceil(3 * np.random.default_rng(seed).exponential(size=size))


def warned(result):
    return any("--rounding" in said for said in result.warnings)


@pytest.mark.parametrize(("rounding", "ends"), [("nearest", (2, 4)), ("up", (1, 3)), ("down", (3, 5))])
def test_each_rounding_gives_its_interval_and_leaves_suspensions(rounding, ends):
    options = {"resolution": 2, "rounding": rounding}
    for data in (br.LifeData([3], [7], **options), br.read(io.StringIO("time,status\n3,F\n7,S"), **options)):
        assert data.lower.tolist() == [ends[0], 7] and data.upper.tolist() == [ends[1], np.inf]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rounding": "up"}, "give resolution"),
        ({"resolution": 1, "rounding": "upp"}, "Did you mean 'up'"),
        ({"resolution": 1, "rounding": "up"}, r"failures\[0\]: no life is rounded up to 0"),
    ],
)
def test_unusable_rounding_is_refused(options, words):
    with pytest.raises(br.DataError, match=words):
        br.LifeData([0, 1, 2], **options)


@given(step=st.floats(1e-6, 1e6), multiples=st.sets(st.integers(1, 2000), min_size=2, max_size=30))
def test_the_common_step_is_the_greatest_common_divisor(step, multiples):
    whole = np.array(sorted(multiples))
    found = common_step(step * whole)
    # A number within a thousandth of a step of a multiple passes for one.
    assert found == approx(step * np.gcd.reduce(whole), rel=1e-6) or found > 1000 * step * 0.99


@pytest.mark.parametrize("factor", [1, 730.5, 1 / 12])
def test_coarse_times_warn_in_any_unit_until_the_rounding_is_stated(factor):
    for seed in range(4):
        times = factor * ceiled(seed)
        assert warned(quick(br.LifeData(times), "weibull", draws=100))
        assert warned(quick(br.LifeData(times, resolution=factor), "weibull", draws=100))
        assert not warned(quick(br.LifeData(times, resolution=factor, rounding="up"), "weibull", draws=100))


def test_the_default_answer_warns_also_after_saving(tmp_path):
    assert warned(br.age_replacement(br.compare(br.LifeData(ceiled(0)), seed=1).average(), 1, 10))
    quick(br.LifeData(ceiled(0), resolution=1), "weibull").save(tmp_path / "fit.nc")
    assert warned(br.load(tmp_path / "fit.nc"))


def test_the_stated_rounding_finds_no_wear_out():
    fits = [quick(br.LifeData(ceiled(seed), resolution=1, rounding="up"), "weibull") for seed in range(20)]
    assert np.mean([fit.parameters["shape"].median() for fit in fits]) == approx(1, abs=0.04)
    assert sum(br.age_replacement(fit, 1, 10).probability_of_saving > 0.99 for fit in fits) == 0


@pytest.mark.parametrize("size", [4, 30, 3000])
def test_fine_rounding_draws_no_warning(size):
    times = 10 * np.ceil(100 * np.random.default_rng(size).weibull(2, size))
    assert not warned(quick(br.LifeData(times), "weibull", draws=100))


@pytest.mark.parametrize("rest", [np.positive, np.round])
def test_records_of_which_half_are_rounded_are_not_misfit(rest):
    misfits = 0
    for seed in range(40):
        lives = 400 * np.random.default_rng(seed).weibull(3, 47)
        lives = np.where(np.arange(47) % 2, rest(lives), np.maximum(np.round(lives, -2), 100))
        misfits += not quick(br.LifeData(lives), "weibull", draws=50).check().ok
    assert misfits <= 2


def test_a_single_spike_is_misfit_and_not_rounding():
    lives = np.append(1000 * np.random.default_rng(1).weibull(2, 40), [1000] * 20)
    assert recording_steps(lives, np.ones(60)).max() < 10
    assert not quick(br.LifeData(lives), "weibull").check().ok


def elpd(fit):
    loo = stack.arviz().loo(fit.idata)
    return getattr(loo, "elpd", None) or loo.elpd_loo


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_separate_fits_are_comparable_when_only_one_loosens_ties():
    hours = np.array([310, 720, 1130, 1490, 2050, 2410, 2800, 3100, 3100])
    gaps = []
    for factor in (1, 1 / 8766):
        loosened, exact = (quick(br.LifeData(factor * hours), name) for name in ("epsilon", "weibull"))
        assert any("taken as rounded" in said for said in loosened.warnings)
        evidence = loosened.log_marginal_likelihood - exact.log_marginal_likelihood
        gaps.append([elpd(loosened) - elpd(exact), evidence])
    assert gaps[0] == approx(gaps[1], abs=1e-4) and np.abs(gaps).max() < 4


def test_a_fit_with_modes_scores_the_age_and_not_the_label():
    lives = np.random.default_rng(1).exponential(100, 60)
    data = br.LifeData(lives, columns={"mode": ["a", "b"] * 30})
    # Two exponential modes make one exponential law; the labels would cost 60 ln 2.
    assert elpd(quick(data, "exponential", mode="mode")) == approx(elpd(quick(data, "exponential")), abs=0.1)


@pytest.mark.parametrize(
    "blur", [lambda x: np.append(x, 2.37), lambda x: np.round(x / 12, 4), lambda x: np.round(30.44 * x)]
)
def test_an_odd_record_or_a_conversion_does_not_hide_coarse_times(blur):
    assert all(warned(quick(br.LifeData(blur(ceiled(seed))), "weibull", draws=100)) for seed in range(4))


@pytest.mark.parametrize(("figures", "size"), [(1, 47), (2, 200)])
def test_significant_figures_are_not_misfit(figures, size):
    samples = [1000 * np.random.default_rng(seed).weibull(2.5, size) for seed in range(20)]
    rounded = [br.LifeData([float(f"{x:.{figures}g}") for x in lives]) for lives in samples]
    assert sum(not quick(data, "weibull", draws=50).check().ok for data in rounded) <= 2
