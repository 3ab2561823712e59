"""`br.observe` is one observed variable over all units."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats

import bayesrel as br
from bayesrel import stack

INF = np.inf
LAW = stats.weibull_min(1.5, scale=8)


def predicted(data, draws=1500, **parameters):
    with pm.Model() as model:
        br.observe(data, "weibull", **{"shape": 1.5, "scale": 8} | parameters)
    return pm.draw(model["life"], draws, random_seed=1, mode="FAST_COMPILE")


def test_pymc_gives_each_unit_its_own_likelihood_and_predictions():
    data = br.LifeData.from_intervals([5, 8, 0, 3, 1], [5, INF, 4, 6, 2], [1, 3, 2, 1, 0], [0, 2, 0, 1, 0])
    with pm.Model():
        br.observe(data, "weibull", shape=1.5, scale=pm.LogNormal("scale", 2, 1))
        posterior = xr.Dataset({"scale": (("chain", "draw"), np.full((1, 400), 8.0))})
        idata = stack.inference_data({"posterior": posterior.assign_coords(chain=[0], draw=range(400))})
        logs = pm.compute_log_likelihood(idata, progressbar=False).log_likelihood["life"]
        repeats = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False)
    between = np.log((LAW.cdf(6) - LAW.cdf(3)) / LAW.sf(1))
    exact = [LAW.logpdf(5), *[LAW.logsf(8) - LAW.logsf(2)] * 3, *[LAW.logcdf(4)] * 2, between]
    assert logs.dims == ("chain", "draw", "unit")
    assert logs.values[0, 0] == pytest.approx(exact)
    assert list(repeats.observed_data["life"].values) == [5, 8, 8, 8, 2, 2, 4.5]
    running = repeats.posterior_predictive["life"][..., 1:4] == 8
    assert running.mean() == pytest.approx(LAW.sf(8) / LAW.sf(2), abs=0.04)


def test_predictions_are_censored_where_the_test_stopped():
    ages = predicted(br.LifeData([2, 4, 5], [6, 6, 6]))
    assert ages.max() == 6
    assert np.mean(ages == 6) == pytest.approx(LAW.sf(6), abs=0.02)
    assert stats.kstest(ages[ages < 6], lambda t: LAW.cdf(t) / LAW.cdf(6)).pvalue > 0.01


def test_predictions_fall_in_the_datas_classes():
    ages = predicted(br.LifeData.from_intervals([0, 3, 6, 9], [3, 6, 9, INF], [5, 8, 6, 7]), 300)
    values, counts = np.unique(ages, return_counts=True)
    assert list(values) == [1.5, 4.5, 7.5, 9]
    assert counts / ages.size == pytest.approx(np.diff(LAW.cdf([0, 3, 6, 9, INF])), abs=0.02)


def test_predictions_are_truncated_on_both_sides():
    ages = predicted(br.LifeData.from_intervals([4, 5], [4, 5], entry=3, right_truncation=7)).ravel()
    assert stats.kstest(ages, lambda t: (LAW.cdf(t) - LAW.cdf(3)) / (LAW.cdf(7) - LAW.cdf(3))).pvalue > 0.01


def test_each_unit_takes_its_own_rows_parameters():
    ages = predicted(br.LifeData.from_intervals([1, 2], [1, 2], [2, 1]), scale=np.array([1.0, 100.0]))
    assert np.median(ages, axis=0) == pytest.approx(np.log(2) ** (2 / 3) * np.array([1, 1, 100]), rel=0.08)


def test_two_data_sets_go_in_one_model_and_other_values_are_not_scored():
    with pm.Model() as model:
        br.observe(br.LifeData([2, 4]), br.Alpha, alpha=2, beta=8)
        br.observe(br.LifeData([2, 4, 5]), "exponential", name="field", rate=0.2)
        with pytest.raises(br.DataError, match="each of the 2 rows"):
            br.observe(br.LifeData([2, 4]), "exponential", name="wrong", rate=pt.ones(3))
    assert {name: len(labels) for name, labels in model.coords.items()} == {"unit": 2, "field_unit": 3}
    with pytest.raises(NotImplementedError, match="only the records"):
        pm.logp(model["field"], [1.0, 2.0, 3.0])


def test_millions_of_counted_units_become_a_potential_and_say_so():
    data = br.LifeData.from_intervals([5, 8], [5, INF], [3, 2_000_000])
    with pm.Model() as model, pytest.warns(br.ReliabilityWarning, match="too many"):
        total = br.observe(data, "weibull", shape=1.5, scale=8)
    assert not model.observed_RVs
    assert total.eval(mode="FAST_COMPILE") == pytest.approx(3 * LAW.logpdf(5) + 2e6 * LAW.logsf(8))
