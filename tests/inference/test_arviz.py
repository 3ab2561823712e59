"""Each ArviZ function that the manual names gives the right numbers on a censored sample."""

from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.special import logsumexp

import bayesrel as br
from bayesrel import stack

az = stack.arviz()
IS_OLD = az.__version__.startswith("0.")
only_new = pytest.mark.skipif(IS_OLD, reason="ArviZ 0.23 does not have it")
FAILURES = [410, 520, 580, 655, 720, 890, 1120, 1200, 1400]
SMALL = br.LifeData(FAILURES, [1500] * 5, unit="h")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def quick(data, family="weibull", priors=None, **options):
    return br.fit(data, family, priors, engine="quadrature", seed=1, **options)


@cache
def small():
    return quick(SMALL)


def staggered(size=300):
    rng = np.random.default_rng(3)
    lives, stops = 1000 * rng.weibull(2, size), rng.uniform(200, 1600, size)
    return br.LifeData.from_durations(np.minimum(lives, stops), lives <= stops)


def elpd(idata):
    found = az.loo(idata, pointwise=True)
    return (found.loo_i if IS_OLD else found.elpd_i).values


def loo_pit(idata):
    return az.loo_pit(idata, y="age") if IS_OLD else az.loo_pit(idata)["age"].values


def means(draws):
    return az.summary(draws, kind="stats", round_to="none")["mean"].astype(float)


def test_summary_is_of_the_fits_draws():
    assert means(small().idata).to_dict() == pytest.approx(small().summary()["mean"].to_dict())


def test_loo_agrees_with_a_new_fit_for_a_failure_and_a_suspension():
    failure = quick(br.LifeData(FAILURES[1:], [1500] * 5)).density(410).mean()
    suspension = quick(br.LifeData(FAILURES, [1500] * 4)).reliability(1500).mean()
    assert elpd(small().idata)[[0, -1]] == pytest.approx(np.log([failure, suspension]), abs=0.03)


def test_compare_ranks_by_that_score():
    fits = {name: quick(SMALL, name).idata for name in ("weibull", "exponential")}
    table = az.compare(fits) if IS_OLD else az.compare(fits, round_to="none")
    scores = table["elpd_loo" if IS_OLD else "elpd"].to_dict()
    assert scores == pytest.approx({name: elpd(idata).sum() for name, idata in fits.items()})


def test_a_suspensions_loo_pit_is_uniform_beyond_its_age():
    data = staggered()
    pit, running = loo_pit(quick(data, draws=250).to_idata(posterior_predictive=True)), np.isinf(data.upper)
    failed_by = stats.weibull_min(2, scale=1000).cdf(data.lower)
    assert pit[~running] == pytest.approx(failed_by[~running], abs=0.1)
    assert stats.kstest(((pit - failed_by) / (1 - failed_by))[running], "uniform").pvalue > 0.01
    assert stats.kstest(pit, "uniform").pvalue > 0.05


def test_loo_pit_is_uniform_for_classes_and_rejects_a_wrong_family():
    lives = np.ceil(4 * np.random.default_rng(1).weibull(3, 400))
    data = br.LifeData.from_intervals(np.minimum(lives - 1, 5), np.where(lives > 5, np.inf, lives))
    for family, is_true in (("weibull", True), ("exponential", False)):
        pit = loo_pit(quick(data, family, draws=250).to_idata(posterior_predictive=True))
        assert (stats.kstest(pit, "uniform").pvalue > 0.01) == is_true


def test_the_predictive_plots_take_repeats_in_which_nothing_fails():
    idata = quick(br.LifeData([410, 905], [1000] * 10), draws=50).to_idata(posterior_predictive=True)
    repeats = idata.posterior_predictive["age"]
    assert np.isclose(repeats, 1000, rtol=1e-8).all(axis=-1).any()
    assert (repeats < 999.99).mean() == pytest.approx(2 / 12, abs=0.04)
    if IS_OLD:
        assert len(az.plot_ppc(idata).lines) > 200
        observed = az.plot_ppc(idata, kind="cumulative").lines[0]
        assert sorted(set(observed.get_xdata())) == [410, 905, 1000]
        assert az.plot_loo_pit(idata, y="age", ecdf=True).lines
    else:
        assert az.plot_ppc_dist(idata).viz["figure"].item().axes[0].lines
        assert az.plot_loo_pit(idata).viz["figure"].item().axes[0].lines


@only_new
def test_kaplan_meier_knows_the_suspensions():
    from arviz_stats.survival import kaplan_meier

    assert kaplan_meier(small().idata, "age")["age"].values[1, -1] == pytest.approx(5 / 14)
    data = staggered(60)
    ages, survival = kaplan_meier(quick(data).idata, "age")["age"].values
    scipys = stats.ecdf(stats.CensoredData.right_censored(data.lower, np.isinf(data.upper)))
    assert survival == pytest.approx(scipys.sf.evaluate(ages))


def drawn_survival(idata, age, **options):
    """Return the mean height at this age of the repeats that ArviZ draws."""
    axes = az.plot_ppc_censored(idata, num_samples=300, **options).viz["figure"].item().axes[0]
    curves = [line.get_data() for line in axes.lines[:-1]]
    return np.mean([np.append(1, y)[np.searchsorted(x, age)] for x, y in curves])


@only_new
def test_the_censored_check_draws_the_predicted_survival():
    one_stop = small().to_idata(posterior_predictive=True)
    assert drawn_survival(one_stop, 1400) == pytest.approx(small().reliability(1400).mean().item(), abs=0.04)
    fit = quick(staggered(60))
    whole = fit.to_idata(posterior_predictive=True, censored=False)
    height = drawn_survival(whole, 1000, extrapolation_factor=None)
    assert height == pytest.approx(fit.reliability(1000).mean().item(), abs=0.03)


def test_sensitivity_is_large_for_a_prior_that_conflicts_and_its_plot_takes_alpha_renamed():
    firm = quick(SMALL, "alpha", {"alpha": br.between(4, 5)}).to_idata(rename={"alpha": "a"})
    weak = quick(staggered(), "alpha", {"alpha": br.between(0.001, 100)}).to_idata(rename={"alpha": "a"})
    psense = az.psens if IS_OLD else az.psense
    assert psense(firm)["a"] > 0.3 > 0.05 > psense(weak)["beta"]
    if not IS_OLD:
        assert len(az.plot_psense_dist(firm).viz["figure"].item().axes) == 4
    with pytest.raises(br.DataError, match="Did you mean 'shape'"):
        small().to_idata(rename={"shap": "k"})


def test_quadrature_is_on_record_and_has_no_samplers_statistics(tmp_path):
    small().save(tmp_path / "saved.nc")
    for idata in (small().idata, br.load(tmp_path / "saved.nc").idata, az.from_netcdf(tmp_path / "saved.nc")):
        assert stack.group(idata, "sample_stats") is None
        assert idata.posterior.attrs["engine"] == "quadrature"
        assert idata.posterior.attrs["integration_error"] == small().diagnostics.error
    assert "R-hat" in small().idata.attrs["note"]
    with pytest.warns(br.ReliabilityWarning, match="no chains"):
        br.plot.rank(small())


def test_the_samplers_controls_are_obeyed():
    careful, rough = (br.fit(SMALL, "weibull", seed=1, target_accept=x, tune=400) for x in (0.99, 0.6))
    assert careful.idata.sample_stats["acceptance_rate"].mean() > 0.96
    assert rough.idata.sample_stats["acceptance_rate"].mean() < 0.8
    assert {key: careful.idata.attrs[key] for key in ("engine", "tune")} == {"engine": "nuts", "tune": 400}
    assert "integration_error" not in careful.idata.attrs
    one_core = br.fit(SMALL, "weibull", seed=1, target_accept=0.99, tune=400, cores=1)
    assert one_core.parameters.equals(careful.parameters)
    longer = br.fit(SMALL, "weibull", seed=1, target_accept=0.99, tune=500)
    assert not longer.parameters.equals(careful.parameters)
    assert az.summary(careful.idata)["r_hat"].astype(float).max() <= 1.01


@pytest.mark.parametrize(
    ("family", "options", "said"),
    [
        ("weibull", {"tune": 500}, "controls NUTS"),
        ("weibull", {"random_seed": 1}, "Did you mean 'seed'"),
        ("weibull", {"progressbar": False}, "Did you mean 'progress'"),
        ("weibull", {"chain": 2}, "Did you mean 'chains'"),
        ("truncated_skew_laplace", {}, "Did you mean 'tsl'"),
        ("ShiftedWeibull", {}, "Did you mean 'weibull3'"),
    ],
)
def test_hints_point_to_the_right_name(family, options, said):
    with pytest.raises(br.DataError, match=said):
        br.fit(SMALL, family, engine="quadrature", **options)


def test_studies_and_fleets_give_the_same_hint():
    with pytest.raises(br.DataError, match="Did you mean 'seed'"):
        br.study(br.known("exponential", rate=1), 5, random_seed=1)


def test_an_average_has_its_lives_and_each_draws_own_likelihood():
    comparison = br.compare(SMALL, ["weibull", "lognormal", br.Alpha], seed=1)
    average = comparison.average()
    idata = average.to_idata(posterior_predictive=True)
    assert idata.posterior["B10"].equals(average.quantile(0.1))
    assert means(idata)["B50"] == pytest.approx(average.summary()["mean"]["B50"])
    assert np.isinf(average.summary()["mean"]["mean_life"])
    logs = idata.log_likelihood["age"]
    assert logs[..., 0].values == pytest.approx(np.log(average.density(410).values))
    assert logs[..., -1].values == pytest.approx(np.log(average.reliability(1500).values))
    assert (idata.averaging["model"] == "alpha").mean() == pytest.approx(
        comparison.table["share"]["alpha"], abs=1e-3
    )
    # Leaving a unit out of an average is a harmonic mean of the models' own scores.
    each = [elpd(fit.idata) for fit in comparison.fits.values()]
    exact = -logsumexp(-np.array(each), axis=0, b=comparison.table["share"].to_numpy()[:, None])
    assert elpd(idata) == pytest.approx(exact, abs=0.03)


@cache
def by_site():
    lives = np.random.default_rng(2).weibull(2, 24) * np.tile([500, 900, 1500], 8)
    data = br.LifeData(lives, columns={"site": list("ABC") * 8, "load": [1, 1, 1, 2, 2, 2] * 4})
    return quick(data, "weibull", {"shape": 2}, formula="C(site) + load")


def test_lists_of_conditions_are_dimensions():
    lives = by_site().at(site=["C", "A"], load=np.array([1.0, 1.5, 2.0]))
    b_lives = lives.quantile([0.1, 0.5])
    assert b_lives.dims == ("chain", "draw", "site", "load", "p")
    one = by_site().at(site="A", load=1.5)
    assert b_lives.sel(site="A", load=1.5, drop=True).equals(one.quantile([0.1, 0.5]))
    assert lives.sel(site="A").sel(load=1.5).tolerance_limit() == one.tolerance_limit()
    assert lives.summary().loc["B10[A, 1.5]"].equals(one.summary().loc["B10"])
    assert means(lives.idata)["scale[A, 1.5]"] == pytest.approx(means(one.idata)["scale"])
    assert one.idata.attrs["engine"] == "quadrature"
    assert "B10[C, 2.0]" in repr(lives)


def test_several_lives_are_not_taken_for_one():
    lives = by_site().at(site=["A", "B"], load=1)
    for ask in (
        lives.tolerance_limit,
        lambda: br.age_replacement(lives, 1, 9),
        lambda: br.series(lives, lives),
    ):
        with pytest.raises(br.DataError, match=r"\.sel\(site='A'\)"):
            ask()
    assert len(br.plot.survival(lives).get_legend().get_texts()) == 2
    for sites in ([], ["A", "A"], ["A", "Z"]):
        with pytest.raises(br.DataError, match="site"):
            by_site().at(site=sites, load=1)
    assert any("load" in said for said in by_site().at(site="A", load=[1, 9]).warnings)


def test_cost_draws_are_each_draws_own_rate():
    decision = br.age_replacement(small(), planned_cost=1, failure_cost=9)
    costs = decision.cost_draws([400, 500, np.inf])
    assert costs.dims == ("chain", "draw", "time")
    own = small().parameters.sel(chain=2, draw=7)
    law = stats.weibull_min(own["shape"].item(), scale=own["scale"].item())
    running = law.expect(lambda t: min(t, 500))
    exact = [(1 + 8 * law.cdf(500)) / running, 9 / law.mean()]
    assert costs.sel(chain=2, draw=7, time=[500, np.inf]).values == pytest.approx(exact, rel=1e-4)
    assert decision.cost_draws().sel(time=decision.time).mean() == pytest.approx(decision.cost_rate)
    assert means(costs).to_numpy() == pytest.approx(decision.cost_rate_at([400, 500, np.inf]))
    assert az.plot_forest(costs.to_dataset()) is not None


def test_a_policy_that_chose_on_a_sample_prices_every_draw():
    fit = quick(SMALL, draws=300)
    decision = br.delay_time_inspection(
        fit, delay=br.known("exponential", rate=0.01), inspection_cost=0.1, planned_cost=1, failure_cost=9
    )
    costs = decision.cost_draws()
    assert costs.shape == (4, 300, 1)
    assert costs.mean() == pytest.approx(decision.cost_rate, rel=0.02)
    assert xr.corr(costs[..., 0], fit.mean()) < -0.8


def test_a_forecasts_futures_are_labelled_and_cannot_be_paired_with_the_posterior():
    future = br.forecast(small(), 1, 9, horizon=3000, periods=3, positions=5, seed=1)
    assert means(future.cost_draws()).item() == pytest.approx(future.expected_cost)
    by_period = future.draws(by_period=True)
    assert by_period["failures"].mean(("chain", "draw")).values == pytest.approx(future.by_period["failures"])
    assert az.plot_forest(by_period) is not None
    assert (future.cost_draws() * small().mean()).size == 0
