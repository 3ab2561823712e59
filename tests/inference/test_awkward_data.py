"""Awkward data and priors give a proper posterior with a warning, or an error that says what to supply."""

import subprocess
import sys

import numpy as np
import pymc as pm
import pytest

import bayesrel as br
from bayesrel import LifeData, between
from tests.fitting import quick

intervals, INF = LifeData.from_intervals, np.inf
ENTRIES = np.linspace(1, 30, 40)
FOUND = np.arange(40) < 34
AWKWARD = {
    "Nothing failed": LifeData(suspensions=[500] * 12),
    "Only one unit failed": LifeData([900], [100, 300, 500]),
    "say little about wear-out": LifeData([42]),
    "share one age or class": intervals([10], [20], [15]),
    "of 5,003 failed": intervals([100, 300, 700, 1000], [100, 300, 700, INF], [1, 1, 1, 5000]),
    "first inspection": intervals(
        np.where(FOUND, 0, ENTRIES + 90), np.where(FOUND, ENTRIES + 90, INF), entry=ENTRIES
    ),
    "count of 0": intervals([5, 8, 9, 14], [5, 8, 9, 14], [1, 0, 1, 2]),
}


@pytest.mark.parametrize("family", ["weibull", "epsilon", "tsl", "lognormal"])
@pytest.mark.parametrize("words", AWKWARD)
def test_awkward_data_give_finite_draws_and_a_warning(words, family):
    fit = quick(AWKWARD[words], family, draws=250)
    assert fit.diagnostics.ok
    assert np.isfinite(fit.summary().to_numpy()).all()
    assert any(words in sentence for sentence in fit.warnings)
    assert br.age_replacement(fit, 1, 10).time > 0


def test_entry_ages_at_which_survival_underflows():
    ages = np.array([1001, 1002, 1003.5, 0.5, 0.8])
    fit = quick(intervals(ages, ages, entry=[1000, 1000, 1000, 0, 0]), "exponential")
    assert fit.parameters["rate"].mean() == pytest.approx(5 / 7.8, rel=0.06)
    assert any("check the entry ages" in sentence for sentence in fit.warnings)


def test_all_values_tied_need_a_resolution_or_a_shape():
    with pytest.raises(br.DataError, match="resolution"):
        quick(LifeData([100] * 6), "weibull")
    assert quick(LifeData([100] * 6), "weibull", {"shape": 2}).diagnostics.ok
    assert quick(LifeData([100] * 6, resolution=10), "weibull").warnings


def test_ties_at_a_wall_are_taken_as_rounded(public):
    fit = quick(public("aarset_devices"), "epsilon")
    assert fit.diagnostics.ok
    assert any("tied at 86" in sentence for sentence in fit.warnings)
    assert np.quantile(fit.parameters["d"] - 85.5, 0.05) > 1e-3  # not piled against the wall


def test_the_prior_is_named_when_it_drives_or_fights_the_data():
    data = LifeData(100 * np.random.default_rng(0).weibull(2, 40))
    assert quick(data, "weibull").warnings == []
    firm = quick(data, "weibull", {"shape": between(1.9, 2.1)})
    # For normal prior and likelihood, the share is the ratio of the precisions.
    share = np.log(firm.parameters["shape"]).var().item() / (np.log(2.1 / 1.9) / 3.92) ** 2
    assert firm.prior_sensitivity().loc["shape", "prior_share"] == pytest.approx(share, abs=0.1)
    assert any("says more than the data about shape" in sentence for sentence in firm.warnings)
    for wrong in (between(1000, 2000), pm.Uniform.dist(1000, 2000)):
        assert any("pulls" in sentence for sentence in quick(data, "weibull", {"scale": wrong}).warnings)


@pytest.mark.parametrize(
    ("family", "priors", "words"),
    [
        ("weibul", None, "Did you mean 'weibull'"),
        ("weibull", {"shap": 2}, "Did you mean 'shape'"),
        ("weibull", {"shape": (1, 3)}, "br.between"),
        ("weibull", {"shape": -1}, "above 0"),
        ("weibull", {"shape": between(0, 3)}, "above 0"),
        ("weibull", {"shape": pm.Flat.dist()}, "proper"),
        ("weibull", {"shape": pm.Poisson.dist(2)}, "continuous"),
        ("weibull", {"shape": pm.Normal.dist(pm.Normal.dist(2, 1), 1)}, "random parameters"),
        ("weibull", {"scale": 5, "B10": between(1, 2)}, "one B-life"),
        ("weibull", {"shape": 2, "scale": 5}, "br.known"),
        ("epsilon", {"d": 20}, "d above 30"),
        ("epsilon", {"d": pm.Uniform.dist(1, 20)}, "d above 30"),
        ("weibull3", {"shift": 15}, "shift below 10"),
        ("fisher_tippett", {"lower": 15}, "below the first failure"),
        ("fisher_tippett", {"lower": between(1, 2)}, "not estimated"),
    ],
)
def test_unusable_priors_are_refused_with_the_cause(family, priors, words):
    with pytest.raises(br.DataError, match=words):
        quick(LifeData([10, 20, 30]), family, priors)


def test_data_with_no_running_time_are_refused():
    with pytest.raises(br.DataError):
        quick(intervals([5, 7], [INF, INF], entry=[5, 7]), "weibull")


def test_quadrature_and_comparison_do_not_import_pymc():
    code = (
        "import sys, bayesrel as br; drills = br.load_dataset('drills');"
        "print(br.fit(drills, 'alpha', engine='quadrature'), br.compare(drills));"
        "sys.exit(any(name in sys.modules for name in ('pymc', 'pytensor', 'matplotlib')))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_a_vague_prior_is_no_conflict():
    data = LifeData(100 * np.random.default_rng(0).weibull(2, 40))
    assert quick(data, "weibull", {"weibull.scale": pm.Uniform.dist(0, 1e6)}).warnings == []


@pytest.mark.parametrize("family", ["weibull", "exponential", "epsilon"])
def test_a_bounded_prior_on_a_b_life_holds_and_its_conflict_is_reported(family):
    fit = quick(LifeData([410, 560, 690, 820, 905, 1130] * 3), family, {"B10": pm.Uniform.dist(5, 20)})
    assert np.quantile(fit.quantile(0.1), 0.99) < 20.2
    assert any("pulls" in sentence and "B10" in sentence for sentence in fit.warnings)
