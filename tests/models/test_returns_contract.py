"""The contract of `test_contract`, for the model of returns, whose data need dates."""

import json
from functools import cache

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.inference.posterior import solve
from bayesrel.laws.maths import NUMPY
from bayesrel.models.draws import pick
from bayesrel.models.registry import from_record
from bayesrel.parameters.transforms import Point
from bayesrel.studies.calibration import p_value
from tests import truths
from tests.models.test_returns import QUICK, charted

CASES = {
    "step": {"change": "2024-06-01"},
    "late": {"change": "2024-06-01", "report_delay": [0.6, 0.9], "sales_lag": 0.5},
    "frailty": {"frailty": True},
}
each_case = pytest.mark.parametrize("case", CASES)
with_independent_units = pytest.mark.parametrize("case", ["step", "late"])


@cache
def fitted(case):
    return br.fit(charted("design fix")[0], "weibull", **CASES[case], **QUICK)


@with_independent_units
def test_the_units_likelihoods_add_up_to_the_one_that_is_fitted(case):
    model = fitted(case).model
    z = np.array(model.start())[None, :, 0] + 0.1
    whole = model.log_likelihood(NUMPY, model.constrain(Point(NUMPY, z, model.inputs)), model.inputs)
    units = model.unit_log_likelihood(model.draws_at(z)[0], np.arange(model.data.n_rows))
    assert units @ model.unit_counts == pytest.approx(whole, rel=1e-6)


@with_independent_units
def test_the_pymc_model_has_the_parameters_and_their_likelihood(case):
    fit = fitted(case)
    graph, names = fit.to_pymc(), list(fit.parameters)
    likelihood = graph.observed_RVs + [p for p in graph.potentials if not p.name.endswith("_prior")]
    outputs = [graph.logp(likelihood), *graph.replace_rvs_by_values([graph[name] for name in names])]
    compiled = graph.compile_fn(
        outputs, inputs=graph.value_vars, mode="FAST_COMPILE", on_unused_input="ignore"
    )
    total, *values = compiled(graph.initial_point())
    draws = {name: value[None] for name, value in zip(names, values, strict=True)}
    units = fit.model.unit_log_likelihood(draws, np.arange(fit.data.n_rows))
    assert total == pytest.approx((units @ fit.data.count)[0], rel=1e-6)


@each_case
def test_the_spec_is_plain_data(case):
    spec = fitted(case).model.spec
    assert from_record(json.loads(json.dumps(spec.to_record()))) == spec


@pytest.mark.parametrize("case", ["step", "frailty"])
def test_the_check_passes_on_the_models_own_data_and_fails_on_others(case):
    fit, rng = fitted(case), np.random.default_rng(1)
    repeats = (fit.model.simulate(pick(fit.posterior.draws, [index]), rng) for index in range(3))
    assert sum(br.fit(data, "weibull", **CASES[case], **QUICK).check().ok for data in repeats) >= 2
    assert not fit.model.check(fit.posterior.draws | {"shape": fit.posterior.draws["shape"] / 2}, rng).ok


@each_case
def test_leaving_a_unit_out_by_importance_agrees_with_a_new_fit(case):
    fit, row = fitted(case), np.array([0])
    draws = solve(fit.model.without_unit(0), fit.posterior.settings).draws
    by_importance = 1 / np.exp(-fit.model.unit_log_likelihood(fit.posterior.draws, row)).mean()
    assert by_importance == pytest.approx(np.exp(fit.model.unit_log_likelihood(draws, row)).mean(), rel=0.05)


def test_the_plots_take_it():
    for plot in (br.plot.survival, br.plot.predictive_check):
        assert plot(fitted("step"), ax=matplotlib.figure.Figure().add_subplot()).lines


@pytest.mark.slow
def test_calibration(monkeypatch):
    ranges, rng, rows = (
        {"change_factor": (0.3, 3), "frailty_variance": (0.02, 0.4)},
        np.random.default_rng(1),
        [],
    )
    priors = {name: br.between(*ends) for name, ends in ranges.items()} | {"shape": 1.4}
    for seed in range(80):
        truth = {x: np.exp(rng.normal(np.log(r).mean(), np.ptp(np.log(r)) / 3.92)) for x, r in ranges.items()}
        own = rng.gamma(1 / truth["frailty_variance"], truth["frailty_variance"], 12)
        factors = own * np.where(np.arange(12) >= 5, truth["change_factor"], 1)
        monkeypatch.setitem(truths.CHARTS, "drawn", {"factors": lambda _, factors=factors: factors})
        options = {
            "frailty": True,
            "change": "2024-06-01",
            "engine": "quadrature",
            "draws": 100,
            "seed": seed,
        }
        fit = br.fit(truths.chart("drawn", rng)[0], "weibull", priors, **options)
        rows.append(
            {name: (np.sum(fit.posterior.draws[name] < x) + 0.5) / 401 for name, x in truth.items()}
            | {"trusted": True}
        )
    assert p_value(pd.DataFrame(rows)) > 0.002
