"""The models of wear, against SciPy, published fits and simulation."""

import copy
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import bayesrel as br
from bayesrel.analysis.result import Analysis
from bayesrel.engines.density import evaluate
from bayesrel.laws.tensor_maths import TENSOR
from bayesrel.models.registry import specify
from bayesrel.report.code.script import script
from bayesrel.studies.calibration import p_value
from tests.models.degradation import paths
from tests.models.degradation.paths import readings, wear

QUICK = {"engine": "quadrature", "draws": 250, "seed": 1}
RATES = {"mean_rate": 1.0, "rate_sd": 0.2}
GAMMA = {"shape": 8.0, "rate": 8.0}
CASES = {
    "linear": ("linear", RATES | {"error_sd": 0.1}, {}),
    "power": ("power", RATES | {"error_sd": 0.1, "exponent": 1.5}, {}),
    "starts": ("linear", RATES | {"error_sd": 0.1, "start": 1.0, "start_sd": 0.5}, {"random_start": True}),
    "wiener": ("wiener", RATES | {"diffusion": 0.3}, {"frailty": True}),
    "gamma": ("gamma_process", GAMMA, {}),
    "curved gamma": (
        "gamma_process",
        GAMMA | {"frailty_variance": 0.05, "exponent": 1.3},
        {"frailty": True, "curved": True},
    ),
    "gamma with starts": ("gamma_process", GAMMA | {"start": 1.0, "start_sd": 0.5}, {}),
    "conditions": ("wiener", {"mean_rate": 1.0, "diffusion": 0.3, "coefficient": 0.3}, {"formula": "load"}),
}
each_case = pytest.mark.parametrize("case", CASES)


@cache
def fitted(case, time=1.0, level=1.0):
    family, truth, options = CASES[case]
    ages = range(1, 9) if "start" in truth else range(9)
    data = readings(family, truth, np.random.default_rng(4), ages, 12, 16, time, level)
    return br.fit(data, family, **QUICK, **options)


def life_of(fit):
    return fit.at(load=0.5) if fit.needs else fit


def log_likelihood(data, family, options=(), **values):
    model = specify(family, **dict.fromkeys(options, True)).build(data)
    draws = {name: np.array([value], float) for name, value in values.items()}
    return model.unit_log_likelihood(draws, np.arange(data.n_assets)).sum()


def test_a_linear_path_gives_the_alpha_law():
    life, law = br.known("linear", mean_rate=2, rate_sd=0.5, threshold=10), stats.alpha(4, scale=20)
    ages = np.array([1.5, 3, 5, 9, 200])
    assert life.quantile([0.1, 0.5, 0.9]).values.ravel() == pytest.approx(
        [3.786753, 4.999950, 7.356698], rel=1e-6
    )
    assert life.cumulative_hazard(ages).values.ravel() == pytest.approx(-np.log1p(-law.cdf(ages)), rel=1e-6)
    assert life.density(ages).values.ravel() == pytest.approx(law.pdf(ages), rel=1e-4)
    assert "gives the Alpha distribution, with alpha 4 and beta 20" in repr(life)
    started = br.known("linear", mean_rate=2, rate_sd=0.5, start=1, start_sd=0.8, threshold=10)
    assert 1 - started.reliability(4).item() == pytest.approx(0.321238, rel=1e-4)


def test_a_power_path_has_the_alpha_laws_tail():
    life = br.known("power", mean_rate=2, rate_sd=0.5, exponent=1.05, threshold=10)
    ages, law = np.array([1e3, 1e9, 1e20]), br.known("alpha", alpha=4, beta=20)
    assert life.reliability(ages).values == pytest.approx(law.reliability(ages**1.05).values, rel=1e-5, abs=0)


def test_the_reference_remaining_life():
    process = br.known("linear", mean_rate=2, rate_sd=0.5, error_sd=0.2, threshold=10)
    left = process.remaining_life(age=[1, 2], level=[2.6, 5.1])
    assert left.quantile([0.05, 0.5, 0.95]).values.ravel() == pytest.approx(
        [1.72099, 1.93293, 2.17046], rel=1e-5
    )
    assert 1 - left.reliability(1.8).item() == pytest.approx(0.15620, rel=1e-4)


@given(st.floats(0.05, 5), st.floats(0.05, 5), st.floats(-6, 6), st.floats(0.001, 0.999))
def test_the_processes_lives_against_scipy(rate, noise, log_unit, p):
    unit = 10**log_unit
    wiener = br.known("wiener", mean_rate=rate / unit, diffusion=noise / unit**0.5, start=3, threshold=-7)
    law = stats.invgauss(noise**2 / (10 * rate), scale=unit * (10 / noise) ** 2)
    assert law.cdf(wiener.quantile(p).item()) == pytest.approx(p, rel=1e-5)
    gamma = br.known("gamma_process", shape=rate / unit, rate=noise, threshold=10)
    assert stats.gamma(rate * gamma.quantile(p).item() / unit).sf(10 * noise) == pytest.approx(p, rel=1e-5)


@pytest.mark.parametrize("case", [case for case in CASES if case != "conditions"])
def test_lives_against_simulated_paths(case):
    (family, truth, _), ages = CASES[case], np.linspace(0, 40, 1601)
    levels = wear(family, truth, ages, 4000, np.random.default_rng(1))[0]
    lives = np.where((levels >= 10).any(axis=1), ages[np.argmax(levels >= 10, axis=1)] - 0.0125, np.inf)
    # A known process has its rates at an age of 1, and the simulation at its last age.
    slower = 40.0 ** (1 - truth.get("exponent", 1))
    own = {name: x * slower ** (name in ("mean_rate", "rate_sd", "shape")) for name, x in truth.items()}
    life = br.known(family, threshold=10, **own)
    assert life.quantile([0.05, 0.5, 0.95]).values.ravel() == pytest.approx(
        np.quantile(lives, [0.05, 0.5, 0.95]), rel=0.025
    )
    assert np.isinf(life.mean().item()) or life.mean().item() == pytest.approx(lives.mean(), rel=0.01)


@given(
    st.sampled_from(["power", "wiener"]),
    st.floats(0.5, 2),
    st.floats(0.05, 2),
    st.floats(0.01, 1),
    st.floats(0.01, 1),
)
def test_the_normal_likelihoods_against_a_dense_covariance(family, exponent, noise, rate_sd, start_sd):
    ages, levels = np.array([1.0, 2.5, 3, 6]), np.array([1.4, 2.1, 2.0, 5.5])
    clock = 6 * (ages / 6) ** exponent
    errors = np.eye(4) if family == "power" else np.minimum.outer(clock, clock)
    covariance = start_sd**2 + rate_sd**2 * np.outer(clock, clock) + noise**2 * errors
    values = {
        "error_sd" if family == "power" else "diffusion": noise,
        "rate_sd": rate_sd,
        "start_sd": start_sd,
    }
    data, options = br.DegradationData([1] * 4, ages, levels, 10), ("frailty", "curved", "random_start")
    found = log_likelihood(data, family, options, mean_rate=0.8, start=0.3, exponent=exponent, **values)
    assert found == pytest.approx(
        stats.multivariate_normal(0.3 + 0.8 * clock, covariance).logpdf(levels), rel=1e-4
    )


def test_a_gamma_process_with_its_own_rate_is_the_integral_over_that_rate():
    data, prior = br.DegradationData([1] * 3, [0, 1, 3], [0, 0.7, 3.1], 10), stats.gamma(5, scale=0.4)

    def joint(rate):
        return prior.pdf(rate) * stats.gamma([3, 6], scale=1 / rate).pdf([0.7, 2.4]).prod()

    evidence = integrate.quad(joint, 0, 20)[0]
    values = {"shape": 3, "rate": 2, "frailty_variance": 0.2}
    assert log_likelihood(data, "gamma_process", ["frailty"], **values) == pytest.approx(np.log(evidence))
    left = br.known("gamma_process", threshold=10, **values).remaining_life(age=[1, 3], level=[0.7, 3.1])
    lasting = integrate.quad(lambda rate: joint(rate) * stats.gamma(3 * 5).cdf(6.9 * rate), 0, 20)[0]
    assert left.reliability(5).item() == pytest.approx(lasting / evidence)


@pytest.mark.parametrize(
    ("family", "options", "maximum", "height"),
    [
        ("wiener", [], {"mean_rate": 2.03791, "diffusion": 0.400334}, 45.5195),
        ("wiener", ["frailty"], {"mean_rate": 2.03791, "rate_sd": 0.41774, "diffusion": 0.34153}, 69.0718),
        ("gamma_process", [], {"shape": 28.7836, "rate": 14.1241}, 69.6352),
    ],
)
def test_the_lasers_reference_fits(public, family, options, maximum, height):
    hours = public("degradation/gaas_lasers", kind="degradation", threshold=10)
    data = br.DegradationData(hours.asset, hours.age / 1000, hours.level, 10)
    assert log_likelihood(data, family, options, **maximum) == pytest.approx(height, abs=1e-3)
    fit = br.fit(data, family, **QUICK, **dict.fromkeys(options, True))
    assert fit.summary()["median"].to_dict() == pytest.approx(maximum, rel=0.06)
    assert any("frailty" in said for said in fit.warnings) == (not options)


def test_the_default_answer_on_the_real_sets(public):
    lasers = br.compare(public("degradation/gaas_lasers", kind="degradation", threshold=10), **QUICK)
    assert lasers.average().quantile(0.1).median() == pytest.approx(3819, rel=0.03)
    devices = public("degradation/device_b", kind="degradation", threshold=-0.5)
    fit = br.fit(devices, "gamma_process", frailty=True, curved=True, formula="arrhenius(celsius)", **QUICK)
    assert -fit.parameters["rate_coefficient"].median() == pytest.approx(0.676, rel=0.15)


@pytest.mark.parametrize(
    "model", [pytest.param(m, marks=[pytest.mark.slow] * (len(x) > 2)) for m, x in paths.MODELS.items()]
)
def test_calibration(model):
    assert p_value(paths.ranks(model, 80)) > 0.002


@each_case
def test_the_truth_is_found_and_the_check_passes(case):
    fit, summary = fitted(case), fitted(case).summary(0.998)
    assert fit.diagnostics.ok and fit.check().ok
    for name, value in CASES[case][1].items():
        row = summary.loc[name.replace("coefficient", "rate_coefficient[load]")]
        assert row["lower"] < value < row["upper"]


@pytest.mark.parametrize(
    ("case", "family", "advice"),
    [
        ("power", "linear", "paths bend"),
        ("wiener", "linear", "successive errors"),
        ("linear", "wiener", "successive errors"),
    ],
)
def test_the_check_catches_curved_paths_and_correlated_errors(case, family, advice):
    data = readings(*CASES[case][:2], np.random.default_rng(2), np.arange(25) / 3, 12)
    assert any(advice in said for said in br.fit(data, family, frailty=True, **QUICK).warnings)


@pytest.mark.parametrize("case", ["starts", "curved gamma", "conditions"])
def test_both_engines_and_pymc_see_the_same_density(case):
    fit = fitted(case)
    model, z = fit.model, np.array(fit.model.start())[:, 0] + 0.05
    inputs = {name: pt.as_tensor(np.asarray(value)) for name, value in model.inputs.items()}
    density = model.log_density(TENSOR, pt.as_tensor(z), inputs).eval(mode="FAST_COMPILE")
    assert density == pytest.approx(evaluate(model, z[None])[0], rel=1e-7)
    graph, names = fit.to_pymc(), list(fit.parameters)
    outputs = [graph.logp(graph.observed_RVs), *graph.replace_rvs_by_values([graph[name] for name in names])]
    compiled = graph.compile_fn(
        outputs, inputs=graph.value_vars, mode="FAST_COMPILE", on_unused_input="ignore"
    )
    total, *values = compiled(graph.initial_point())
    draws = {name: value[None] for name, value in zip(names, values, strict=True)}
    assert total == pytest.approx(model.unit_log_likelihood(draws, np.arange(12)).sum(), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["linear", "power", "wiener", "gamma", "curved gamma"])
def test_nuts_agrees_with_quadrature(case):
    sampled, exact = (
        br.fit(fitted(case).data, CASES[case][0], seed=1, **CASES[case][2]),
        fitted(case).summary(),
    )
    assert sampled.diagnostics.ok
    assert np.all(np.abs(sampled.summary()["median"] - exact["median"]) < 0.2 * exact["sd"])


@each_case
def test_results_do_not_depend_on_the_units_or_the_direction(case):
    usual, other = fitted(case), fitted(case, 3600.0, -0.001)
    assert life_of(other).tolerance_limit() == pytest.approx(
        3600 * life_of(usual).tolerance_limit(), rel=0.04
    )
    assert other.assets()["remaining"].to_numpy() == pytest.approx(
        3600 * usual.assets()["remaining"], rel=0.01
    )
    seconds = life_of(fitted(case, 3600.0))
    assert seconds.tolerance_limit() == pytest.approx(3600 * life_of(usual).tolerance_limit(), rel=1e-6)


@pytest.mark.parametrize("case", ["starts", "gamma", "conditions"])
def test_saving_copying_arviz_and_generated_code(case, tmp_path):
    fit = fitted(case)
    pickle.loads(pickle.dumps(copy.deepcopy(fit))).save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").to_dict() == fit.to_dict()
    idata = fit.to_idata(prior=True, posterior_predictive=True)
    assert idata.log_likelihood["level"].shape == idata.posterior_predictive["level"].shape == (4, 250, 12)
    decision = br.age_replacement(life_of(fit), 1, 10)
    exec(script(Analysis(fit, decision)), names := {})
    assert names["decision"].to_dict() == decision.to_dict()


def test_a_saved_file_keeps_opening():
    comparison = br.load(Path(__file__).parents[2] / "saved" / "format-2-degradation.nc")
    assert (comparison.data.level.tolist(), comparison.data.threshold) == ([12, 10, 7.5, 12, 9, 6.5], 3)
    assert comparison.average().assets().index.tolist() == ["B", "A"]


@pytest.mark.parametrize("case", ["linear", "wiener", "curved gamma"])
def test_remaining_lives_hold_their_probability(case):
    (family, truth, options), ages, rng = CASES[case], np.linspace(0, 40, 2001), np.random.default_rng(1)
    levels, read = wear(family, truth, ages, 300, rng)
    seen = np.arange(0, 251, 50)
    data = br.DegradationData(
        np.repeat(np.arange(300), 6), np.tile(ages[seen], 300), read[:, seen].ravel(), 10
    )
    table = br.fit(data, family, **QUICK, **options).assets()
    left = (np.where((levels >= 10).any(axis=1), ages[np.argmax(levels >= 10, axis=1)], np.inf) - 5)[
        table.index
    ]
    assert 0.84 < np.mean((table["lower"] < left) & (left < table["upper"])) < 0.96


@pytest.mark.parametrize("case", ["linear", "wiener", "gamma"])
def test_new_readings_give_what_a_new_fit_would(case):
    fit, (family, _, options) = fitted(case), CASES[case]
    data = fit.data
    level = data.level[data.index == 0][-1] + np.array([1.5, 2.8])
    more = br.DegradationData([*data.asset, 0, 0], [*data.age, 9, 10], [*data.level, *level], data.threshold)
    lives = (
        fit.remaining_life("0", [9, 10], level),
        br.fit(more, family, **QUICK, **options).remaining_life(0),
    )
    assert lives[0].quantile(0.5).median() == pytest.approx(lives[1].quantile(0.5).median().item(), rel=0.01)


def test_predictive_quantiles_are_those_of_the_mixture():
    for life in (fitted("gamma").remaining_life(0), br.known("weibull", shape=[1, 3], scale=[50, 900])):
        ages = life.predictive_quantile([0.05, 0.5, 0.95])
        assert life.reliability(ages).mean(("chain", "draw")).values == pytest.approx(
            [0.95, 0.5, 0.05], abs=0.004
        )


def test_readings_with_no_error_still_fit():
    data = readings("linear", RATES, np.random.default_rng(1), assets=20)
    life = br.compare(data, **QUICK).average()
    assert life.quantile(0.5).median() == pytest.approx(12 / np.mean(data.level[data.age == 1]), rel=0.01)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda fit: fit.remaining_life("Z"), "Unknown asset"),
        (lambda fit: fit.remaining_life(0, age=9), "both age and level"),
        (lambda fit: fit.remaining_life(0, 9, 99), "no life left"),
        (lambda fit: fit.future_readings(2, 0), "no earlier than"),
        (lambda fit: br.fit(br.LifeData([1, 2]), "linear"), "--kind degradation"),
        (lambda fit: br.fit(fit.data, "weibull"), r"lives\(\)"),
        (lambda fit: br.fit(br.DegradationData([1, 1], [0, 5], [1, 2], -3), "linear"), "do not move towards"),
        (lambda fit: br.fit(br.DegradationData([1, 2], [5, 5], [1, 2], 9), "linear"), "at one age"),
        (lambda fit: br.DegradationData([1, 1], [0, -5], [1, 2], 9), "row 2"),
        (lambda fit: br.known("gamma_process", shape=1, rate=1), "needs a threshold"),
    ],
)
def test_bad_input_is_named(ask, cause):
    with pytest.raises(br.DataError, match=cause):
        ask(fitted("linear"))


@pytest.mark.parametrize("case", ["linear", "gamma"])
def test_a_refit_without_an_asset_still_scores_it(case):
    model, draws, row = fitted(case).model, fitted(case).posterior.draws, np.array([3])
    assert model.without_unit(3).unit_log_likelihood(draws, row) == pytest.approx(
        model.unit_log_likelihood(draws, row)
    )
