"""`compare`, `fleet` and `study` take any model."""

import json
import pickle

import numpy as np
import pytest

import bayesrel as br
from bayesrel.analysis.result import Analysis
from bayesrel.cli.app import main
from bayesrel.engines.bridge import bridge
from bayesrel.engines.quadrature import integrate
from bayesrel.models.registry import specify
from bayesrel.report.code.script import script
from bayesrel.studies.truth import truth_of
from tests.models.cases import CASES, fitted, life_of, simulated

COSTS = {"planned_cost": 1, "failure_cost": 10}


def arrhenius(x):
    return br.known("weibull", shape=2, scale=1000 * np.exp(-x))


@pytest.fixture(scope="module")
def with_formula():
    return br.compare(simulated(), ["weibull", "lognormal"], formula="x", seed=1)


def test_the_average_at_conditions_is_the_mixture_of_the_fits(with_formula):
    each = [fit.at(x=3).reliability(200).mean() for fit in with_formula.fits.values()]
    found = with_formula.average().at(x=3)
    assert found.reliability(200).mean() == pytest.approx(
        with_formula.table["share"] @ np.array(each), abs=0.01
    )
    assert any("outside the" in sentence for sentence in found.warnings)
    with pytest.raises(br.DataError, match="depends on x"):
        br.age_replacement(with_formula.average(), 1, 10)
    assert "depends on x" in repr(with_formula.average())


def test_a_comparison_with_conditions_is_saved_pickled_and_reported(with_formula, tmp_path):
    decision = br.age_replacement(with_formula.average().at(x=1.2), 1, 10)
    pickle.loads(pickle.dumps(with_formula)).save(tmp_path / "saved.nc")
    assert pickle.loads(pickle.dumps(decision)).to_dict() == decision.to_dict()
    loaded, names = br.load(tmp_path / "saved.nc"), {}
    again = br.age_replacement(loaded.average().at(x=1.2), 1, 10)
    assert again.time == decision.time
    exec(script(Analysis(loaded, again)), names)
    assert names["decision"].time == decision.time
    br.write_report(loaded, tmp_path / "page.html", again)
    assert again.recommendation in (tmp_path / "page.html").read_text()


def test_models_of_different_forms_are_told_apart():
    rng, x = np.random.default_rng(1), np.resize([0.0, 1.0], 200)
    lives = np.where(rng.random(200) < 0.5, 100 * np.exp(-x) * rng.weibull(2, 200), np.inf)
    data = br.LifeData.from_durations(np.minimum(lives, 500), lives < 500, columns={"x": x})
    models = {
        "plain": {"family": "weibull"},
        "limited": {"family": "weibull", "population": "limited"},
        "both": {"family": "weibull", "population": "limited", "formula": "x"},
    }
    comparison, names = br.compare(data, models, seed=1), {}
    assert list(comparison.table.index) == ["both", "limited", "plain"]
    assert comparison.table.loc["both", "probability"] > 0.999
    assert comparison.average().at(x=0).reliability(1e4).median() == pytest.approx(0.5, abs=0.1)
    exec(script(Analysis(comparison)), names)
    assert dict(names["comparison"].table["elpd"]) == pytest.approx(dict(comparison.table["elpd"]), rel=1e-12)


def test_failure_modes_are_compared_and_designed_out():
    comparison = br.compare(simulated(), ["weibull", "exponential"], mode="cause", seed=1)
    assert comparison.table["probability"].idxmax() == "weibull"
    assert comparison.average().without("seal").tolerance_limit() > comparison.average().tolerance_limit()
    with pytest.raises(br.DataError, match="same mode"):
        br.compare(simulated(), {"a": {"family": "weibull"}, "b": {"family": "weibull", "mode": "cause"}})


def test_bridge_sampling_agrees_with_quadrature():
    model = specify("weibull", formula="x").build(simulated())
    run = integrate(model, 4, 1000, 1)
    found, error = bridge(model, run.z, 4000, np.random.default_rng(1))
    assert error < 0.01
    assert found == pytest.approx(run.log_evidence, abs=0.02)


@pytest.mark.slow
def test_models_too_large_for_quadrature_are_compared():
    comparison = br.compare(simulated(), ["weibull", "exponential"], formula="x", group="batch", seed=1)
    assert comparison.table.loc["weibull", "probability"] > 0.99
    assert not any("rough" in sentence for sentence in comparison.warnings)
    average = comparison.average()
    assert average.new_group(x=1).tolerance_limit() < average.at(x=1, batch="a").tolerance_limit()


@pytest.mark.parametrize("case", ["limited", "shape formula", "groups", "steps", "modes"])
def test_a_fleets_row_is_the_fit_of_that_part_alone(case):
    (family, priors, options), one = CASES[case], simulated()
    columns = one.columns.iloc[np.tile(np.arange(48), 2)].assign(part=np.repeat(["p", "q"], 48))
    ages = [np.append(x, 2 * x) for x in (one.lower, one.upper)]
    data = br.LifeData.from_intervals(
        *ages, np.tile(one.count, 2), np.append(one.entry, 2 * one.entry), columns=columns
    )
    at = {
        name: value
        for name, value in {"x": 1.2, "batch": "a", "load": 2.0}.items()
        if name in fitted(case).needs
    }
    table = br.fleet(data, "part", family, priors=priors, at=at, seed=1, workers=1, **COSTS, **options)
    life = life_of(fitted(case))
    assert table.loc["p", "B10"] == pytest.approx(life.quantile(0.1).median().item(), rel=0.03)
    assert table.loc["p", "cost_rate"] == pytest.approx(br.age_replacement(life, 1, 10).cost_rate, rel=0.03)
    assert table.loc["q", "B10"] > 1.3 * table.loc["p", "B10"]
    assert {name for name in fitted(case).summary().index if "group_effect" not in name} <= set(table)


def test_a_fleet_can_average_over_families():
    table = br.fleet(simulated(), "batch", "average", seed=1, workers=1, **COSTS)
    part = simulated().changed(simulated().columns["batch"].to_numpy() == "a")
    assert (
        table.loc["a", "time"] == br.age_replacement(br.compare(part, chains=1, seed=1).average(), 1, 10).time
    )


@pytest.mark.parametrize(
    "design",
    [
        {"truth": arrhenius, "conditions": {"x": [1, 2]}, "at": {"x": 0}, "formula": "x"},
        {"truth": arrhenius, "steps": {"start": [0, 250], "x": [1, 2]}, "at": {"x": 1}, "formula": "x"},
        {"truth": {"seal": arrhenius(0), "shaft": arrhenius(0.3)}, "mode": "cause", "family": "weibull"},
    ],
    ids=["accelerated", "steps", "modes"],
)
def test_a_study_of_a_true_model_has_the_stated_coverage(design):
    result = br.study(sizes=40, samples=40, draws=200, seed=1, workers=1, **design).sel(quantity="B10")
    assert result["failed"].item() == 0
    assert result["coverage"].item() >= 0.75
    assert abs(result["bias"].item()) < 0.15


def test_a_fit_lends_a_study_its_model():
    fit = fitted("hazard formula")
    result = br.study(fit, 30, conditions={"x": [1, 2]}, at={"x": 1.5}, samples=4, seed=1, workers=1, **COSTS)
    assert (result.attrs["family"], result.attrs["model"]) == ("gompertz", "hazard_formula x")
    with pytest.raises(br.DataError, match="depends on x"):
        br.study(fit, 30)
    with pytest.raises(br.DataError, match="only the posterior"):
        br.study(arrhenius(0), 30, population="limited", methods="mle")


def small_study(truth, **design):
    return br.study(truth, 30, samples=2, draws=100, seed=1, workers=1, **design)


def test_a_studys_options_add_to_those_that_the_truth_lends(with_formula):
    design = {"conditions": {"x": [1, 2]}, "at": {"x": 1.5}}
    merged = small_study(with_formula.fits["weibull"], shape_formula="x", **design)
    assert merged.attrs["model"] == "formula x, shape_formula x"
    assert small_study(with_formula.average(), **design).attrs["family"] == "average"
    assert "model" not in small_study(with_formula.fits["weibull"], at={"x": 1.5}).attrs
    constant = small_study(fitted("steps with an end"), conditions={"load": [1, 2]}, at={"load": 1})
    assert constant.attrs["model"] == "formula log(load)"


def test_a_function_is_given_only_the_conditions_that_it_takes():
    steps = {"rig": list("aabb"), "start": [0, 300, 0, 100], "x": [0, 1, 1, 0]}
    result = small_study(arrhenius, formula="x", at={"x": 0}, conditions={"rig": ["a", "b"]}, steps=steps)
    assert result["failed"].item() == 0


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"conditions": {"x": [1, 2]}}, "would ignore the conditions"),
        ({"formula": "x"}, "needs conditions"),
        ({"conditions": {"x": [1, 2]}, "group": "g"}, "Unknown column 'g'"),
    ],
)
def test_a_study_that_no_sample_could_serve_is_refused(design, words):
    with pytest.raises(br.DataError, match=words):
        small_study(arrhenius, at={"x": 0}, **design)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"formula": "x"}, "in service as at"),
        ({"formula": "x", "at": {"xx": 1}}, "Did you mean 'x'"),
        ({"formula": "y", "at": {"y": 1}}, "Unknown column 'y'"),
        ({"at": {"x": 1}}, "no formula or group"),
        ({"shape_formla": "x"}, "Did you mean 'shape_formula'"),
    ],
)
def test_a_fleet_that_no_part_could_serve_is_refused(options, words):
    with pytest.raises(br.DataError, match=words):
        br.fleet(simulated(), "batch", **options)


def test_a_studys_steps_follow_cumulative_exposure():
    steps = {"start": [0, 500], "x": [0, np.log(4)]}
    truth, _ = truth_of(arrhenius, None, {"x": 0}, {"steps": steps})
    lives, _ = truth.draw(np.array([0]), 100_000, np.random.default_rng(1))
    assert [np.mean(lives <= t) for t in (500, 600, 700)] == pytest.approx(
        [0.2212, 0.5551, 0.8155], abs=0.005
    )


def test_the_command_and_a_toml_file_take_a_models_options(tmp_path, capsys):
    data = br.LifeData([400, 450, 600, 640], [700])
    expected = br.fit(data, "weibull", steps={"start": [0, 500], "x": [0, 1]}, engine="quadrature", seed=1)
    br.export(data, tmp_path / "lives.csv")
    (tmp_path / "job.toml").write_text(
        '[data]\nfile = "lives.csv"\n[model]\nfamily = "weibull"\nengine = "auto"\nseed = 1\n'
        "steps = {start = [0, 500], x = [0, 1]}"
    )
    (tmp_path / "lines.toml").write_text(
        (tmp_path / "job.toml").read_text().partition("steps")[0]
        + "[[model.steps]]\nstart = 0\nx = 0\n[[model.steps]]\nstart = 500\nx = 1"
    )
    files = [["run", str(tmp_path / name)] for name in ("job.toml", "lines.toml")]
    flags = "--family weibull --steps start=0,500 --steps x=0,1 --engine auto --seed 1"
    for words in (["fit", str(tmp_path / "lives.csv"), *flags.split()], *files):
        with pytest.raises(SystemExit, match="0"):
            main([*words, "--json"])
        assert json.loads(capsys.readouterr().out)["parameters"] == expected.to_dict()["parameters"]
