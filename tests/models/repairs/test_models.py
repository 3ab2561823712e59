"""The models of repairs, against closed forms, published fits and simulation."""

import copy
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pymc as pm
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
from tests.models.repairs import studies
from tests.models.repairs.histories import fleet

QUICK = {"engine": "quadrature", "draws": 250, "seed": 1}
WEARING = {"shape": 2.2, "scale": 300.0}
CASES = {
    "constant_rate": ("constant_rate", {"rate": 0.005}, {}),
    "power_law": ("power_law", WEARING, {}),
    "log_linear": ("log_linear", {"growth": 0.002, "rate": 0.003}, {}),
    "renewal": ("renewal", WEARING, {}),
    "kijima1": ("kijima1", WEARING | {"q": 0.4, "q_preventive": 0.1}, {}),
    "kijima2": ("kijima2", WEARING | {"q": 0.6, "q_preventive": 0.1}, {}),
    "frailty": ("power_law", WEARING | {"frailty_variance": 0.6}, {"frailty": True}),
    "conditions": ("renewal", WEARING | {"coefficient": 0.8}, {"formula": "load"}),
}
each_case = pytest.mark.parametrize("case", CASES)


def simulated(case, unit=1.0):
    family, truth, _ = CASES[case]
    ends, loads = np.linspace(900, 1500, 10), np.tile([-1.0, 1.0], 5)
    return fleet(family, truth, ends, np.random.default_rng(3), 0.6, loads, unit)


@cache
def fitted(case, unit=1.0):
    return br.fit(simulated(case, unit), CASES[case][0], **QUICK, **CASES[case][2])


def process_of(fit):
    return fit.at(load=0.5) if fit.needs else fit


def log_likelihood(data, family, frailty=False, **values):
    model = specify(family, frailty=frailty).build(data)
    draws = {name: np.array([value], float) for name, value in values.items()}
    return model.unit_log_likelihood(draws, np.arange(model.unit_counts.size)).sum()


@pytest.mark.parametrize(
    ("q", "first", "second"),
    [(0, -12.774569, -12.774569), (0.5, -12.469771, -12.302915), (1, -13.012671, -13.012671)],
)
def test_kijimas_likelihoods(q, first, second):
    data = br.RepairData([1] * 4, [40, 70, 85, 100], ["failure"] * 3 + ["end"])
    assert log_likelihood(data, "kijima1", q=q, shape=2, scale=50) == pytest.approx(first, abs=1e-6)
    assert log_likelihood(data, "kijima2", q=q, shape=2, scale=50) == pytest.approx(second, abs=1e-6)


@given(
    st.lists(st.tuples(st.floats(1, 90), st.booleans()), min_size=1, max_size=12),
    st.sampled_from(["kijima1", "kijima2"]),
    st.floats(0, 1),
    st.floats(0, 1),
    st.floats(0.5, 3),
)
def test_each_run_is_a_weibull_life_that_starts_at_its_virtual_age(events, family, q, q_preventive, shape):
    law, virtual, expected = stats.weibull_min(shape, scale=60), 0.0, 0.0
    events = [(20.0, True), *events]
    for run, failed in events:
        expected += (law.logpdf if failed else law.logsf)(virtual + run) - law.logsf(virtual)
        share = q if failed else q_preventive
        virtual = virtual + share * run if family == "kijima1" else share * (virtual + run)
    expected += law.logsf(virtual + 7) - law.logsf(virtual)
    ages = np.cumsum([*(run for run, _ in events), 7])
    kinds = [*("failure" if failed else "preventive" for _, failed in events), "end"]
    data = br.RepairData([1] * len(ages), ages, kinds)
    found = log_likelihood(data, family, q=q, q_preventive=q_preventive, shape=shape, scale=60)
    assert found == pytest.approx(expected, rel=1e-6)


def test_frailty_is_the_integral_over_each_assets_factor():
    data = br.RepairData(
        [1, 1, 1, 2, 2], [30, 80, 100, 20, 90], ["failure", "failure", "end", "start", "end"]
    )
    factor = stats.gamma(2, scale=0.5)
    first = integrate.quad(
        lambda z: z**2 * (60 / 2500) * (160 / 2500) * np.exp(-4 * z) * factor.pdf(z), 0, 50
    )
    second = integrate.quad(lambda z: np.exp(-z * (1.8**2 - 0.4**2)) * factor.pdf(z), 0, 50)
    found = log_likelihood(data, "power_law", True, shape=2, scale=50, frailty_variance=0.5)
    assert found == pytest.approx(np.log(first[0] * second[0]), rel=1e-7)


PUBLISHED = [
    ("valve_seats", "power_law", {"shape": 1.39958, "scale": 553.643}, -346.4903),
    ("valve_seats", "log_linear", {"rate": np.exp(-6.83239), "growth": 0.0016572}, -346.7764),
    ("valve_seats", "power_law", {"shape": 1.41247, "scale": 549.88, "frailty_variance": 0.4355}, -345.1942),
    ("dump_trucks", "power_law", {"shape": 1.13616, "scale": 5.92177}, -307.1811),
    ("dump_trucks", "kijima1", {"shape": 1.32913, "scale": 4.94092, "q": 0.02415}, -304.7039),
    ("dump_trucks", "kijima2", {"shape": 1.80639, "scale": 7.59413, "q": 0.59837}, -300.3165),
    ("amc_car", "power_law", {"shape": 1.62514, "scale": 244.376}, -95.1471),
    ("amc_car", "kijima1", {"shape": 3.10186, "scale": 165.793, "q": 0.10188}, -91.9959),
    (
        "offroad_engines",
        "kijima2",
        {"shape": 2.64968, "scale": 16240.2, "q": 0.52375, "q_preventive": 0.16978},
        -2112.4091,
    ),
    ("earth_movers", "power_law", {"shape": 1.08365, "scale": 312.512}, -3569.8978),
]


@pytest.mark.parametrize(("name", "family", "maximum", "height"), PUBLISHED)
def test_real_sets_agree_with_their_reference_fits(public, name, family, maximum, height):
    data, frailty = public(f"repairs/{name}", kind="repairs"), "frailty_variance" in maximum
    assert log_likelihood(data, family, frailty, **maximum) == pytest.approx(height, abs=2e-4)
    summary = br.fit(data, family, frailty=frailty, **QUICK).summary()
    for parameter, value in maximum.items():
        assert summary.loc[parameter, "lower"] < value < summary.loc[parameter, "upper"]


@pytest.mark.parametrize(
    "model",
    [pytest.param(m, marks=[pytest.mark.slow] * (len(names) > 2)) for m, names in studies.MODELS.items()],
)
def test_calibration(model):
    assert p_value(studies.ranks(model, 100)) > 0.002


@each_case
def test_the_truth_is_found_and_the_check_passes(case):
    fit, summary = fitted(case), fitted(case).summary(0.995)
    assert fit.diagnostics.ok and fit.check().ok
    for name, value in CASES[case][1].items():
        row = summary.loc[name.replace("coefficient", "rate_coefficient[load]")]
        assert row["lower"] < value < row["upper"]


@pytest.mark.parametrize(
    ("case", "family"), [("renewal", "power_law"), ("power_law", "constant_rate"), ("frailty", "power_law")]
)
def test_the_check_catches_a_wrong_model(case, family):
    data = fleet(*CASES[case][:2], np.linspace(900, 1500, 25), np.random.default_rng(1))
    assert any("misfits" in said for said in br.fit(data, family, **QUICK).warnings)


def test_a_watch_that_stopped_at_a_failure_is_no_misfit():
    ages = np.cumsum(100 * np.random.default_rng(1).weibull(3, (80, 2)), axis=1)[:, [0, 1, 1]]
    data = br.RepairData(np.repeat(np.arange(80), 3), ages.ravel(), ["failure", "failure", "end"] * 80)
    assert br.fit(data, "renewal", **QUICK).check().ok


@each_case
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
    assert total == pytest.approx(model.unit_log_likelihood(draws, np.arange(10)).sum(), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["log_linear", "kijima2", "frailty", "conditions"])
def test_nuts_agrees_with_quadrature(case):
    sampled = br.fit(simulated(case), CASES[case][0], seed=1, **CASES[case][2])
    exact = fitted(case).summary()
    assert sampled.diagnostics.ok
    assert np.all(np.abs(sampled.summary()["median"] - exact["median"]) < 0.2 * exact["sd"])


@pytest.mark.slow
def test_the_pymc_model_samples():
    with fitted("power_law").to_pymc():
        sampled = pm.sample(500, chains=2, cores=1, random_seed=1, progressbar=False)
    assert sampled.posterior["shape"].median().item() == pytest.approx(
        fitted("power_law").parameters["shape"].median().item(), rel=0.03
    )


@each_case
def test_results_do_not_depend_on_the_unit_of_time(case):
    hours, seconds = fitted(case), fitted(case, 3600.0)
    assert seconds.current_mtbf()["median"] == pytest.approx(3600 * hours.current_mtbf()["median"], rel=1e-6)
    first, second = (br.overhaul_interval(process_of(fit), 3, 1) for fit in (hours, seconds))
    assert (second.time, second.cost_rate) == pytest.approx(
        (3600 * first.time, first.cost_rate / 3600), rel=1e-4
    )
    assert br.repair_forecast(seconds, 3600 * 200).mean == pytest.approx(
        br.repair_forecast(hours, 200).mean, rel=1e-3
    )


@each_case
def test_saving_copying_arviz_and_generated_code(case, tmp_path):
    fit, names = fitted(case), {}
    pickle.loads(pickle.dumps(copy.deepcopy(fit))).save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").to_dict() == fit.to_dict()
    idata = fit.to_idata(prior=True, posterior_predictive=True)
    assert (
        idata.log_likelihood["failures"].shape == idata.posterior_predictive["failures"].shape == (4, 250, 10)
    )
    decision = br.overhaul_interval(process_of(fit), 3, 1)
    exec(script(Analysis(fit, decision)).replace("data = ...", "data = given"), names := {"given": fit.data})
    assert names["decision"].to_dict() == decision.to_dict()


def test_a_saved_file_keeps_opening():
    comparison = br.load(Path(__file__).parents[2] / "saved" / "format-2-repairs.nc")
    assert comparison.data.age.tolist() == [40, 70, 85, 100, 10, 55, 90]
    assert comparison.data.mean_costs == {"failure_cost": 5.0, "planned_cost": 2.0}
    assert set(comparison.fits) == {"power_law", "kijima2"}
    assert br.repair_forecast(comparison.average(), 50).by_asset.index.tolist() == ["A", "B"]


@pytest.mark.parametrize(
    ("case", "effect", "policy"),
    [("renewal", "as_good_as_new", "age"), ("power_law", "as_bad_as_old", "overhaul")],
)
def test_the_default_average_finds_what_a_repair_does(case, effect, policy):
    data = fleet(
        case,
        {"shape": 3.0, "scale": 400.0},
        [1500] * 2 * (1 + 3 * (case == "renewal")),
        np.random.default_rng(2),
    )
    process = br.compare(data, frailty=False, **QUICK).average()
    assert process.probability_of_ageing > 0.95
    assert max(process.repair_effect, key=process.repair_effect.get) == effect
    assert process.usual_policy == policy


def test_one_piece_of_rework_does_not_choose_the_model():
    clean = fleet("renewal", {"shape": 3.0, "scale": 400.0}, [3000] * 6, np.random.default_rng(2)).to_frame()
    again = clean[clean["event"] == "failure"].iloc[[3]].assign(age=lambda row: row["age"] + 1)
    shares = []
    for rows in (clean.to_numpy(), np.vstack([clean, again])):
        comparison = br.compare(br.RepairData(*rows.T[:3]), ["renewal", "kijima2"], **QUICK)
        shares.append(comparison.table["probability"]["renewal"])
    assert shares[1] == pytest.approx(shares[0], abs=0.05)


def test_a_lone_asset_is_scored_by_predicting_forward():
    data = fleet("power_law", {"shape": 2.5, "scale": 300.0}, [1200], np.random.default_rng(1))
    comparison = br.compare(data, ["constant_rate", "power_law"], **QUICK)
    assert comparison.table.index[0] == "power_law"
    assert "later failures from the earlier" in " ".join(repr(comparison).split())


def test_a_bad_actor_is_named():
    rng = np.random.default_rng(1)
    rows = [
        (name, age, "failure")
        for name in "ABCDEFGH"
        for age in rng.uniform(0, 1000, 30 if name == "C" else 5)
    ]
    data = br.RepairData(*zip(*rows, *((name, 1000, "end") for name in "ABCDEFGH"), strict=True))
    fit = br.fit(data, "constant_rate", frailty=True, **QUICK)
    assert fit.bad_actors == ["C"]
    future = br.repair_forecast(fit, 1000).by_asset["failures"]
    assert future["C"] > 4 * future["A"]


def test_the_current_mtbf_is_one_over_the_rate_today():
    data = fleet("power_law", WEARING, [1200], np.random.default_rng(1))
    fit = br.fit(data, "power_law", **QUICK)
    shape, scale = fit.parameters["shape"], fit.parameters["scale"]
    assert fit.current_mtbf()["median"] == pytest.approx(
        (scale / shape * (1200 / scale) ** (1 - shape)).median()
    )
    assert fit.probability_of_ageing == (shape > 1).mean()
