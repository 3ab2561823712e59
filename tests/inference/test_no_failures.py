import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import bayesrel as br
from bayesrel.cli.app import main
from tests.fitting import quick

TWELVE = br.LifeData(suspensions=[1000] * 12, unit="h")


def weibayes(ages, shape, entry=0.0, confidence=0.95):
    return (np.sum(ages**shape - entry**shape) * np.log(0.9) / np.log(1 - confidence)) ** (1 / shape)


def test_twelve_survivors_give_the_weibayes_bound_and_no_more_when_the_shape_is_unknown():
    assert quick(TWELVE, "weibull", {"shape": 2}).tolerance_limit() == approx(649.7, rel=0.01)
    assert 500 < quick(TWELVE, "weibull").tolerance_limit() < 649.7
    assert 500 < br.compare(TWELVE, seed=1).average().tolerance_limit() < 649.7


@given(
    shape=st.floats(0.5, 8),
    units=st.integers(1, 3000),
    log_unit=st.floats(-15, 15),
    late=st.sampled_from([0, 0.6]),
    confidence=st.sampled_from([0.632, 0.95]),
)
def test_a_fixed_shape_gives_weibayes_for_any_ages(shape, units, log_unit, late, confidence):
    ages = np.exp(log_unit) * np.random.default_rng(units).uniform(0.1, 1, units)
    data = br.LifeData.from_intervals(ages, np.inf, entry=late * ages)
    bound = quick(data, "weibull", {"shape": shape}).tolerance_limit(confidence=confidence)
    assert bound == approx(weibayes(ages, shape, late * ages, confidence), rel=0.02)


@pytest.mark.parametrize("family", [name for name in br.families() if "house" not in name])
def test_every_family_gives_the_classical_bound_on_reliability_at_the_age_tested(family):
    fit = quick(TWELVE, family)
    assert fit.diagnostics.ok
    assert fit.reliability(1000).quantile(0.05) == approx(0.05 ** (1 / 12), abs=0.008)


def test_the_prior_draws_have_the_stated_expected_failures():
    prior = quick(TWELVE, "weibull").to_idata(prior=True).prior
    expected = 12 * (1000 / prior["scale"]) ** prior["shape"]
    assert float(expected.mean()) == approx(1000, rel=0.06)


def test_a_stated_prior_on_time_is_kept():
    fit = quick(TWELVE, "weibull", {"shape": 2, "scale": br.between(20_000, 30_000)})
    assert fit.summary().loc["scale", "median"] == approx(np.sqrt(6e8), rel=0.01)


def test_a_limited_population_says_that_its_bound_is_the_priors():
    assert any(
        "fit a single population" in x for x in quick(TWELVE, "weibull", population="limited").warnings
    )


def test_no_family_is_named_and_no_empty_plot_is_drawn(tmp_path, capsys):
    (tmp_path / "none.csv").write_text("hours,status\n" + "1000,S\n" * 12)
    for more in (["--details", "--report", str(tmp_path / "page.html")], ["--json"]):
        with pytest.raises(SystemExit):
            main(["fit", str(tmp_path / "none.csv"), "--seed", "1", *more])
    text, _, facts = capsys.readouterr().out.partition("{")
    page = (tmp_path / "page.html").read_text()
    assert "favour no distribution" in text and "weibull" not in text + page
    assert page.count("<img") == 1 and json.loads("{" + facts)["family"] is None


@pytest.mark.slow
def test_nuts_gives_weibayes_too():
    fit = br.fit(TWELVE, "weibull", {"shape": 2}, seed=1)
    assert fit.diagnostics.ok and fit.tolerance_limit() == approx(649.7, rel=0.05)
