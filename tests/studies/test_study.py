"""Studies, against closed forms for the exponential and against direct simulation."""

import dataclasses
import json

import numpy as np
import pytest
import xarray as xr
from scipy import integrate, optimize, special, stats

import bayesrel as br
from bayesrel.analysis.recipe import AverageRecipe, Recipe
from bayesrel.report.views.study import study_sections
from bayesrel.studies import scores
from bayesrel.studies.life_test import LifeTest
from bayesrel.studies.tables import study_dict, study_frame
from bayesrel.studies.trial import Trial
from bayesrel.studies.truth import Truth

WEIBULL = br.known("weibull", shape=2.5, scale=1000)
EXPONENTIAL = br.known("exponential", rate=0.01)
COSTS = {"planned_cost": 1, "failure_cost": 10}


def study(truth=WEIBULL, sizes=6, **options):
    return br.study(truth, sizes, **{"samples": 6, "draws": 200, "seed": 1, "workers": 1} | options)


def assert_near(result, name, expected):
    assert abs(result[name].item() - expected) < 3 * result[f"{name}_error"].item()


@pytest.fixture(scope="module")
def exponential():
    """With r failures, the rate times the total time on test is gamma(r), whatever the number of units."""
    flat = {"rate": br.between(1e-32, 1e28)}  # under which the posterior is gamma too
    return study(EXPONENTIAL, 20, stop_after=6, priors=flat, samples=400, draws=500)


def test_maximum_likelihood_matches_the_exponential_closed_forms(exponential):
    r, total, reach = 6, stats.gamma(6), np.exp(stats.norm.ppf(0.95) / 6**0.5)
    rate, life = (exponential.sel(estimator="mle", quantity=name) for name in ("rate", "B10"))
    assert_near(rate, "bias", 1 / (r - 1))
    assert_near(life, "bias", 0)
    assert_near(life, "rmse", r**-0.5)
    assert_near(life, "coverage", total.cdf(r * reach) - total.cdf(r / reach))
    assert_near(life, "bound_coverage", total.cdf(r * reach))
    assert_near(life, "width", total.median() / r * (reach - 1 / reach))
    assert life["bias_error"].item() == pytest.approx((r * 400) ** -0.5, rel=0.1)


def test_the_posterior_matches_the_exponential_closed_forms(exponential):
    total, life = stats.gamma(6), exponential.sel(estimator="posterior", quantity="B10")
    assert_near(life, "bias", 6 / total.median() - 1)
    assert_near(life, "coverage", 0.90)
    assert_near(life, "bound_coverage", 0.95)
    assert_near(life, "width", total.median() * (1 / total.ppf(0.05) - 1 / total.ppf(0.95)))


def test_excess_cost_matches_its_integral():
    """With the shape known, the plug-in age is the best age times (gamma(n) / n) ** (1 / shape)."""

    def rate(age):
        failed = -np.expm1(-(age**2.5))
        return (1 + 9 * failed) / (special.gamma(1.4) * special.gammainc(0.4, age**2.5))

    def excess(total):
        return rate(best.x * (total / 4) ** 0.4) / best.fun - 1

    best = optimize.minimize_scalar(rate, bounds=(0.01, 2))
    result = study(sizes=4, methods="mle", priors={"shape": 2.5}, samples=420, **COSTS)
    assert_near(result, "excess_cost", integrate.quad(lambda x: excess(x) * stats.gamma.pdf(x, 4), 0, 60)[0])
    direct = excess(np.random.default_rng(0).gamma(4, size=100_000))
    assert_near(result, "excess_cost_99", np.quantile(direct, 0.99))
    assert list(result["quantity"].values) == ["B10", "B50", "scale"]


def test_failed_fits_are_counted_missed_and_run_to_failure():
    result = study(sizes=5, stop_time=600, methods="mle", samples=150, **COSTS).sel(quantity="B10").squeeze()
    none_fail, failed = np.exp(-5 * 0.6**2.5), result["sample_failed"].values
    assert (
        failed.sum() == result["failed"] == pytest.approx(150 * none_fail, abs=3 * (150 * none_fail) ** 0.5)
    )
    with_bound = 1 - result["no_interval"].item() / 150
    assert with_bound <= 1 - failed.mean()
    assert result["bound_coverage"].item() == pytest.approx(
        result["bound_coverage_fitted"].item() * with_bound
    )
    best = br.age_replacement(WEIBULL, **COSTS)
    assert result["sample_excess_cost"].values[failed] == pytest.approx(1 / (1 - best.saving) - 1)
    assert np.isfinite(result["rmse"])
    assert f"{failed.sum()} of 150" in result.attrs["warnings"]
    assert "no failures" in result.attrs["warnings"]


def test_a_method_that_never_works_is_warned_of():
    with pytest.warns(br.ReliabilityWarning, match="mle method had no usable fit in 6 of 6"):
        result = study(sizes=1, methods="mle")
    assert result["bias"].isnull().all()
    assert result["coverage"].max() == 0


def test_each_sample_of_a_posterior_has_its_own_truth():
    """Scored against any one of these rates, or their middle, most intervals would miss."""
    result = study(br.known("exponential", rate=[1e-3, 1, 1e3]), 30, methods="mle", samples=100)
    assert_near(result.sel(quantity="rate"), "coverage", 0.9)
    recipe = Recipe.checked("exponential", None, "quadrature", 100)
    trial = Trial(
        Truth.of_one_life(br.known("exponential", rate=[1, 2]).curves),
        (3,),
        LifeTest(),
        {"mle": "mle"},
        recipe,
        None,
    )
    assert {trial((1, i))["truth"][2] for i in range(12)} == {1, 2}


def test_another_family_is_scored_on_lives_alone():
    system = br.series(WEIBULL, EXPONENTIAL)
    assert list(study(system, family="lognormal")["quantity"].values) == ["B10", "B50"]


def test_truths_of_several_families_are_fitted_with_the_average():
    costs = {"planned_cost": 1, "failure_cost": 10}
    result = br.study([WEIBULL, EXPONENTIAL], 8, lives=["B90", "b1"], samples=12, seed=1, workers=1, **costs)
    assert result.attrs["family"] == "average" and list(result["quantity"].values) == ["B1", "B10", "B90"]
    assert not result["failed"].any() and result["coverage"].sel(estimator="posterior").min() > 0.6


def test_a_study_of_the_average_gets_the_answer_that_a_user_does():
    data = br.LifeData([410, 655, 890], [700, 1500])
    life = AverageRecipe.of_usual(None, "quadrature", 4000).trusted_fit(data, 1)
    assert life.tolerance_limit() == pytest.approx(
        br.compare(data, seed=1).average().tolerance_limit(), rel=0.01
    )


def test_staggered_units_have_the_share_of_failures_asked_for():
    result = br.study(WEIBULL, 200, censoring=0.9, staggered=True, methods="mle", samples=60, seed=1)
    assert result["failures"].item() == pytest.approx(20, abs=1.7) and result["sample_failures"].std() > 2
    with pytest.raises(br.DataError, match="staggered needs"):
        br.study(WEIBULL, 20, staggered=True)


def test_the_other_methods():
    result = study(sizes=40, methods=["mle", "profile", "rank"], samples=3).sel(quantity="B50").squeeze()
    wald, profile, rank = (result.sel(estimator=name) for name in ("mle", "profile", "rank"))
    assert profile["bias"] == wald["bias"]
    assert 0 < abs(profile["width"] / wald["width"] - 1) < 0.1
    assert 0 < abs(rank["bias"] - wald["bias"]) < 0.03
    assert (rank["failed"], rank["no_interval"]) == (0, 3)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_unit_of_time_does_not_matter(factor):
    def scaled(factor):
        truth = br.known("lognormal", mu=np.log(100 * factor), sigma=0.4)
        result = study(truth, 10, stop_time=130 * factor, **COSTS)
        times = ["sample_truth", "sample_estimate", "sample_lower", "sample_upper"]
        lives = result[times].sel(quantity="B10", drop=True) / factor
        return result.assign(lives.data_vars)

    xr.testing.assert_allclose(scaled(factor), scaled(1), rtol=1e-3, atol=1e-5)


def test_a_size_owes_nothing_to_the_other_sizes():
    xr.testing.assert_identical(study(sizes=[9, 6]).sel(size=[6]), study(sizes=6))
    assert not study(seed=2).equals(study())


def test_a_heavy_tail_never_beats_its_optimum():
    result = study(
        br.known("alpha", alpha=0.5, beta=1), 5, methods="mle", samples=20, planned_cost=1, failure_cost=1.5
    )
    assert np.all(result["sample_excess_cost"] >= 0)
    assert np.isfinite(result["excess_cost"]).all()


def test_a_checkpoint_grows_with_the_samples_and_refuses_another_design(tmp_path):
    path = tmp_path / "kept"
    seed = study(samples=3, seed=None, checkpoint=path, **COSTS).attrs["seed"]
    xr.testing.assert_identical(study(seed=None, checkpoint=path, **COSTS), study(seed=seed, **COSTS))
    assert len(path.read_text().splitlines()) == 1 + 6
    weibull = br.families()["weibull"]
    changes = [
        {"truth": br.known("weibull", shape=2.5, scale=1001)},
        {"sizes": 7},
        {"censoring": 0.5},
        {"priors": {"shape": br.between(1, 4)}},
        {"failure_cost": 9},
        {"discount_rate": 0.001},
        {"draws": 300},
        {"family": dataclasses.replace(weibull, log_survival=br.families()["loglogistic"].log_survival)},
    ]
    for change in changes:
        with pytest.raises(br.DataError, match="different work"):
            study(**COSTS | {"seed": None, "checkpoint": path} | change)


@pytest.mark.parametrize(
    ("plan", "failures", "end"),
    [
        (LifeTest(), 10, 10),
        (LifeTest(censoring=0.7), 3, 3),
        (LifeTest(censoring=0.75), 3, 3),
        (LifeTest(censoring=0.999), 1, 1),
        (LifeTest(stop_after=4), 4, 4),
        (LifeTest(stop_after=40), 10, 10),
        (LifeTest(stop_time=0.5), 0, 0.5),
        (LifeTest(stop_after=4, stop_time=2.5), 2, 2.5),
    ],
)
def test_plans(plan, failures, end):
    data = plan.observe(np.arange(10.0, 0, -1))
    assert (data.n_units, data.n_failures, data.lower.max()) == (10, failures, end)


@pytest.mark.parametrize(
    "score",
    [
        scores.mean,
        scores.root_mean_square,
        lambda x: scores.share(x < 2),
        lambda x: scores.percentile(x, 0.5),
        lambda x: scores.percentile(x, 0.99),
    ],
)
def test_monte_carlo_errors_match_the_scatter_of_repeats(score):
    values, errors = np.transpose([score(x) for x in np.random.default_rng(1).exponential(size=(500, 1000))])
    assert np.median(errors) == pytest.approx(values.std(), rel=0.15)


def test_units_needed_follows_the_square_root_law():
    result = study(EXPONENTIAL, [4, 16, 64], methods="mle", samples=100)  # RMSE is 1/2, 1/4 and 1/8
    assert [br.units_needed(result, rmse=target) for target in (0.8, 0.35, 0.18)] == [4, 16, 64]
    assert br.units_needed(result, rmse=0.8, width=0.6) == 64
    with pytest.raises(br.DataError, match=r"try about [2-5]\d0\."):
        br.units_needed(result, rmse=0.06)
    with pytest.raises(br.DataError, match="within Monte Carlo error"):
        br.units_needed(result, rmse=result["rmse"].sel(size=64, quantity="B10").item() * 1.01)
    result["failed"].loc[{"size": 16}] = 10
    assert br.units_needed(result, rmse=0.8) == 64
    bad = {"target": {}, "planned_cost": {"excess_cost": 0.1}, "rank": {"rmse": 1, "method": "rank"}}
    for named, options in bad.items():
        with pytest.raises(br.DataError, match=named):
            br.units_needed(result, **options)


def test_a_study_is_shown_exported_and_saved(tmp_path):
    result = study(sizes=[5, 8], **COSTS)
    facts = json.loads(json.dumps(study_dict(result), allow_nan=False))
    last, cell = facts["results"][-1], result.sel(size=8, estimator="mle")
    assert (last["size"], last["estimator"], last["excess_cost"]) == (8, "mle", cell["excess_cost"].item())
    assert last["estimates"]["shape"]["rmse"] == cell["rmse"].sel(quantity="shape")
    assert study_frame(result).loc[(8, "mle", "B10"), "excess_cost"] == last["excess_cost"]
    assert f"{100 * last['excess_cost']:.1f} ±" in " ".join(study_sections(result)[1].block().table.rows[4])
    result.to_netcdf(tmp_path / "study.nc", engine="h5netcdf")
    assert study_dict(xr.load_dataset(tmp_path / "study.nc", engine="h5netcdf")) == facts


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"truth": "weibull"}, "truth"),
        ({"sizes": []}, "sizes"),
        ({"sizes": [5, 0]}, "sizes"),
        ({"sizes": 10**9}, "sizes"),
        ({"samples": 1}, "samples"),
        ({"samples": 10**9}, "samples"),
        ({"censoring": 70}, "censoring"),
        ({"censoring": 0.5, "stop_after": 3}, "not both"),
        ({"stop_time": -1}, "stop_time"),
        ({"methods": ["bayes"]}, "methods"),
        ({"methods": "rank", "family": "gamma"}, "weibull"),
        ({"priors": {"shap": 2}}, "shape"),
        ({"priors": {"shape": 2, "scale": 3}}, "priors"),
        ({"planned_cost": 1}, "failure_cost"),
        ({"planned_cost": "cheap", "failure_cost": 2}, "planned_cost"),
        ({"max_age": 5}, "max_age"),
        (COSTS | {"policy": "finite-horizon"}, "horizon"),
        (COSTS | {"discount": 0.1}, "discount"),
        (COSTS | {"limit": br.FailureLimit(0.01)}, "limit"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_named_before_any_work(options, named, tmp_path):
    with pytest.raises(br.DataError, match=named):
        study(**options, checkpoint=tmp_path / "kept")
    assert not list(tmp_path.iterdir())
