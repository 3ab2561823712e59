"""The contract of `test_contract`, for the models of repairs and of wear."""

import copy
import json
import pickle
from functools import cache

import numpy as np
import pytensor.tensor as pt
import pytest

import bayesrel as br
from bayesrel.analysis.result import Analysis
from bayesrel.engines.density import evaluate
from bayesrel.inference.posterior import solve
from bayesrel.laws.tensor_maths import TENSOR
from bayesrel.models.asset_model import AssetModel
from bayesrel.models.draws import pick
from bayesrel.models.registry import MODELS, from_record, specify
from bayesrel.report.code.script import script


def log(unit):
    rng, rows = np.random.default_rng(4), []
    for asset in range(6):
        ages = 300 * np.cumsum(rng.exponential(size=20)) ** (1 / 1.5)
        rows += [(asset, age, "failure") for age in ages[ages < 1000]] + [(asset, 1000, "end")]
    assets, ages, events = zip(*rows, strict=True)
    return br.RepairData(assets, unit * np.array(ages), events)


def readings(unit, cracks=False):
    levels = np.random.default_rng(4).gamma(4, 0.25, (6, 6)).cumsum(axis=1)
    asset, ages = np.repeat(range(6), 6), unit * np.tile(range(100, 700, 100), 6)
    failed_at = np.where(cracks & (asset < 2), unit * 610, np.nan)
    return br.DegradationData(asset, ages, levels.ravel(), 10, failed_at=failed_at)


DATA = {"repairs": log, "degradation": readings}
KINDS = {form: kind for kind in MODELS if issubclass(kind, AssetModel) for form in kind.forms}
CRACKING = "linear with cracks"
each_form = pytest.mark.parametrize("form", [*KINDS, CRACKING])


@cache
def fitted(form, unit=1.0):
    if form == CRACKING:
        return br.fit(readings(unit, cracks=True), "linear", engine="quadrature", draws=100, seed=1)
    return br.fit(DATA[KINDS[form].kind](unit), form, engine="quadrature", draws=100, seed=1)


@each_form
def test_both_engines_see_the_same_density(form):
    model = fitted(form).model
    z = np.array(model.start())[:, 0] + 0.1
    inputs = {name: pt.as_tensor(np.asarray(value)) for name, value in model.inputs.items()}
    density = pt.sum(model.log_density(TENSOR, pt.as_tensor(z), inputs))
    assert density.eval(mode="FAST_COMPILE") == pytest.approx(evaluate(model, z[None])[0], rel=1e-7)


@pytest.mark.parametrize("form", KINDS)
def test_the_spec_is_plain_data(form):
    assert from_record(json.loads(json.dumps(specify(form).to_record()))) == specify(form)


@pytest.mark.parametrize("form", KINDS)
def test_the_check_passes_on_the_models_own_data(form):
    fit, rng = fitted(form), np.random.default_rng(1)
    repeats = (fit.model.simulate(pick(fit.posterior.draws, [index]), rng) for index in range(3))
    assert sum(br.fit(data, form, engine="quadrature", draws=50, seed=1).check().ok for data in repeats) >= 2


@each_form
def test_saved_pickled_and_generated_fits_are_the_same(form, tmp_path):
    fit, names = fitted(form), {}
    copy.deepcopy(pickle.loads(pickle.dumps(fit))).save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").to_dict() == fit.to_dict()
    exec(script(Analysis(fit)), names)
    assert names["fit"].parameters.equals(fit.parameters)


@each_form
def test_results_do_not_depend_on_the_unit_of_time(form):
    assert fitted(form, 3600.0).tolerance_limit() == pytest.approx(
        3600 * fitted(form).tolerance_limit(), rel=1e-5
    )


@each_form
def test_arviz_gets_a_likelihood_for_each_asset(form):
    idata = fitted(form).to_idata(prior=True, posterior_predictive=True)
    (values,) = idata.log_likelihood.data_vars.values()
    assert values.shape == (4, 100, 6) and np.isfinite(values).all()


@each_form
def test_leaving_an_asset_out_by_importance_agrees_with_a_new_fit(form):
    fit = fitted(form)
    scores = fit.model.unit_log_likelihood(fit.posterior.draws, np.arange(6))
    row = scores.var(axis=0).argmin(keepdims=True)  # where importance sampling is surest
    rest = solve(fit.model.without_unit(int(row[0])), fit.posterior.settings)
    exact = np.exp(fit.model.unit_log_likelihood(rest.draws, row)).mean()
    assert 1 / np.exp(-scores[:, row]).mean() == pytest.approx(exact, rel=0.2)
