"""What every registered kind of model must do."""

import copy
import json
import pickle

import matplotlib.figure
import nbformat
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import bayesrel as br
from bayesrel.analysis.result import Analysis
from bayesrel.engines.density import evaluate
from bayesrel.inference.posterior import solve
from bayesrel.laws.maths import NUMPY
from bayesrel.laws.tensor_maths import TENSOR
from bayesrel.models.asset_model import AssetModel
from bayesrel.models.draws import pick
from bayesrel.models.registry import MODELS, from_record, model_options, specify
from bayesrel.models.returns.model import Returns
from bayesrel.parameters.transforms import Point
from bayesrel.report.code.script import script
from tests.models.cases import CASES, LARGE, fitted, life_of, simulated

# The others need data of their own; see test_asset_contract and test_returns_contract.
LIFE_MODELS = [kind for kind in MODELS if not issubclass(kind, AssetModel | Returns)]
EVERY = CASES | LARGE
# Each sampling compiles for a while; these add nothing to the cases that are sampled.
NOT_SAMPLED = (
    "weibull",
    "shape formula alone",
    "mixture",
    "steps",
    "steps with an end",
    "modes with a formula",
)
each_case = pytest.mark.parametrize("case", CASES)


def spec_of(case):
    family, priors, options = EVERY[case]
    return specify(family, priors, **options)


def densities(case):
    """Yield each model that an engine would see, with a few points near its start."""
    model = spec_of(case).build(simulated())
    for part in model.parts.values() or [model]:
        start, step = np.array(part.start()).T
        yield part, start + step * np.random.default_rng(0).normal(0, 0.3, (3, start.size))


def test_every_kind_has_a_case():
    assert {spec_of(case).kind for case in CASES} == set(LIFE_MODELS)


@pytest.mark.parametrize("case", EVERY)
def test_the_units_likelihoods_add_up_to_the_one_that_is_fitted(case):
    for model, z in densities(case):
        parameters = model.constrain(Point(NUMPY, z, model.inputs))
        whole = model.log_likelihood(NUMPY, parameters, model.inputs) + model.standardised.log_jacobian
        units = model.unit_log_likelihood(model.draws_at(z)[0], np.arange(model.unit_counts.size))
        assert np.isfinite(whole).all()
        assert units @ model.unit_counts == pytest.approx(whole, rel=1e-7)


@pytest.mark.parametrize("case", EVERY)
def test_both_engines_see_the_same_density(case):
    for model, z in densities(case):
        inputs = {name: pt.as_tensor(np.asarray(value)) for name, value in model.inputs.items()}
        density = model.log_density(TENSOR, pt.as_tensor(z[0]), inputs)
        assert density.eval(mode="FAST_COMPILE") == pytest.approx(evaluate(model, z[:1])[0], rel=1e-7)


@pytest.mark.parametrize("case", EVERY)
def test_the_spec_is_plain_data(case):
    spec = spec_of(case)
    assert from_record(json.loads(json.dumps(spec.to_record()))) == spec


@each_case
def test_the_check_passes_on_the_models_own_data(case):
    fit, rng = fitted(case), np.random.default_rng(1)
    passed = []
    for index in range(3):
        data = fit.model.simulate(pick(fit.posterior.draws, [index]), rng)
        passed.append(br.Fit(data, solve(fit.model.spec.build(data), fit.posterior.settings)).check().ok)
    assert sum(passed) >= 2


@each_case
def test_the_check_fails_on_another_models_draws(case):
    fit = fitted(case)
    longer = fit.model.spec.build(simulated(unit=6.0))
    assert not longer.check(fit.posterior.draws, np.random.default_rng(1)).ok


@each_case
def test_saved_pickled_and_copied_fits_are_the_same(case, tmp_path):
    fit = fitted(case)
    expected = br.age_replacement(life_of(fit), 1, 10).to_dict()
    for again in (pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit)):
        again.save(tmp_path / "fit.nc")
        loaded = br.load(tmp_path / "fit.nc")
        assert loaded.to_dict() == fit.to_dict()
        assert loaded.model.spec == fit.model.spec
    assert br.age_replacement(life_of(loaded), 1, 10).to_dict() == expected


@each_case
def test_generated_code_gives_the_same_fit_and_decision(case):
    fit, names = fitted(case), {}
    decision = br.age_replacement(life_of(fit), 1, 10)
    exec(script(Analysis(fit, decision)), names)
    assert names["fit"].parameters.equals(fit.parameters)
    assert names["decision"].time == decision.time


@each_case
def test_results_do_not_depend_on_the_unit_of_time(case):
    family, priors, options = CASES[case]
    priors = {k: br.between(3600 * p.low, 3600 * p.high) if "B10" in k else p for k, p in priors.items()}
    times = [name for name in options if model_options()[name].flags[0].metavar == "TIME"]
    options = options | {name: 3600 * options[name] for name in times}
    if steps := options.get("steps"):
        options = options | {"steps": steps | {"start": [3600 * start for start in steps["start"]]}}
    seconds = br.fit(simulated(3600.0), family, priors, engine="quadrature", draws=250, seed=1, **options)
    hours = life_of(fitted(case)).tolerance_limit()
    assert life_of(seconds).tolerance_limit() == pytest.approx(3600 * hours, rel=1e-6)


@each_case
def test_arviz_and_the_plots_take_it(case):
    fit = fitted(case)
    idata = fit.to_idata(prior=True, posterior_predictive=True)
    for group in (idata.log_likelihood, idata.posterior_predictive):
        assert group["age"].shape == (4, 250, fit.data.n_units)
        assert not np.isnan(group["age"]).any()
    for life in (fit, life_of(fit)):
        assert br.plot.survival(life, ax=matplotlib.figure.Figure().add_subplot()).lines


@each_case
def test_leaving_a_unit_out_by_importance_agrees_with_a_new_fit(case):
    fit, row = fitted(case), np.array([0])
    rest = fit.model.without_unit(0)
    exact = np.exp(rest.unit_log_likelihood(solve(rest, fit.posterior.settings).draws, row)).mean()
    by_importance = 1 / np.exp(-fit.model.unit_log_likelihood(fit.posterior.draws, row)).mean()
    assert by_importance == pytest.approx(exact, rel=0.1)


@each_case
def test_the_pymc_model_has_the_parameters_and_their_likelihood(case):
    fit = fitted(case)
    model, names = fit.to_pymc(), list(fit.parameters)
    likelihood = model.observed_RVs + [p for p in model.potentials if not p.name.endswith("_prior")]
    outputs = [model.logp(likelihood), *model.replace_rvs_by_values([model[name] for name in names])]
    point = model.initial_point()
    point = {name: x + np.random.default_rng(0).uniform(-0.2, 0.2, np.shape(x)) for name, x in point.items()}
    compiled = model.compile_fn(
        outputs, inputs=model.value_vars, mode="FAST_COMPILE", on_unused_input="ignore"
    )
    total, *values = compiled(point)
    draws = {name: value[None] for name, value in zip(names, values, strict=True)}
    units = fit.model.unit_log_likelihood(draws, np.arange(fit.data.count.size))
    assert total == pytest.approx((units @ fit.data.count)[0], rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("case", [case for case in CASES if case not in NOT_SAMPLED])
def test_the_pymc_model_samples_to_the_same_posterior(case):
    fit = fitted(case)
    with fit.to_pymc():
        sampled = pm.sample(1000, chains=2, cores=1, target_accept=0.95, random_seed=1, progressbar=False)
    for name, draws in fit.parameters.items():
        quartiles = draws.quantile([0.25, 0.5, 0.75], ("chain", "draw")).drop_vars(draws.dims[2:])
        below = (sampled.posterior[name].drop_vars(draws.dims[2:]) < quartiles).mean(("chain", "draw"))
        assert np.abs(below - below["quantile"]).max() < 0.1, name


@pytest.mark.slow
@pytest.mark.parametrize("kind", LIFE_MODELS)
def test_its_notebook_gives_the_same_decision(kind, tmp_path):
    fit = fitted([case for case in CASES if spec_of(case).kind is kind][-1])
    decision = br.age_replacement(life_of(fit), 1, 10)
    br.write_report(fit, tmp_path / "report.ipynb", decision)
    cells = nbformat.read(tmp_path / "report.ipynb", 4).cells
    shown = [out["data"].get("text/html", "") for c in cells for out in c.get("outputs", []) if "data" in out]
    assert any(decision.recommendation in html for html in shown)


@each_case
def test_the_pymc_model_predicts_what_the_fit_does(case):
    fit = fitted(case)
    model, repeats = fit.to_pymc(), 150
    parameters = [model[name] for name in fit.parameters]
    draw = pm.pytensorf.compile(parameters, model["age"], random_seed=1, mode="FAST_COMPILE")
    theirs = np.array([draw(*(x[i] for x in fit.posterior.draws.values())) for i in range(repeats)])
    ours = fit.to_idata(posterior_predictive=True).posterior_predictive["age"].values
    for age in (200, 500, 899):
        assert np.mean(theirs < age) == pytest.approx(np.mean(ours < age), abs=0.025)
