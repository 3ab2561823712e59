"""What every registered policy must do, from its declarations alone."""

import json
import pickle

import matplotlib.figure
import numpy as np
import pytest

import bayesrel as br
from bayesrel.analysis.result import Analysis
from bayesrel.cli.app import main
from bayesrel.decisions.objective import COST
from bayesrel.decisions.policies.registry import POLICIES
from bayesrel.options import declared
from bayesrel.report.code.script import script
from tests.models.repairs.histories import fleet

DATA = br.LifeData([410, 520, 580, 655, 720, 890], [900, 900], columns={"part": ["seal"] * 8}, unit="h")
FITTING = {"engine": "quadrature", "chains": 1, "draws": 200, "seed": 1}
SEALS = {"part": ["seal"] * 16}
# A value for each option.
VALUES = {
    "planned_cost": 2.0,
    "failure_cost": 20.0,
    "planned_downtime": 2.0,
    "failure_downtime": 20.0,
    "downtime_cost": 0.05,
    "inspection_cost": 0.05,
    "replacement_cost": 2.0,
    "horizon": 2000.0,
    "discount_rate": 1e-4,
    "max_age": 1500.0,
    "service_span": 1e4,
    "current": 600.0,
    "limit": br.FailureLimit(0.4, 0.9),
    "max_pfd": 0.2,
    "delay": 150.0,
    "interval": 200.0,
    "replacement_level": 6.0,
    "renews": True,
    "hidden": True,
    "many_defects": True,
}
pytestmark = pytest.mark.parametrize("policy", POLICIES)


@pytest.fixture(scope="module")
def fits():
    """Return a fit to each kind of data, with the options that read those data back."""
    log = fleet("power_law", {"shape": 3.0, "scale": 700.0}, [1500] * 4, np.random.default_rng(1)).to_frame()
    log = br.RepairData(log["asset"], log["age"], log["event"], columns={"part": ["seal"] * len(log)})
    ages = np.tile([0, 200, 400, 600], 4)
    wear = br.DegradationData(
        np.repeat(list("ABCD"), 4),
        ages,
        ages * np.repeat([11, 13, 14, 17], 4) / 1000 + (ages % 400) / 900,
        10,
        columns=SEALS,
    )
    return [
        (br.fit(DATA, "weibull", **FITTING), {"unit": "h"}),
        (br.fit(log, "power_law", **FITTING), {"kind": "repairs", "part": "none"}),
        (br.fit(wear, "wiener", **FITTING), {"kind": "degradation", "threshold": 10}),
    ]


@pytest.fixture
def case(policy, fits, monkeypatch):
    monkeypatch.setattr("bayesrel.decisions.policies.condition.PATHS", 1024)
    return next(case for case in fits if not POLICIES[policy].refusal(case[0].curves))


@pytest.fixture
def fit(case):
    return case[0]


def options_of(policy):
    return {name: VALUES[name] for name in declared(POLICIES[policy].Options)}


def flat(policy):
    """Return the options as the command and TOML take them."""
    limit = {"limit": 0.4, "confidence": 0.9} if "limit" in options_of(policy) else {}
    return options_of(policy) | {"policy": policy} | limit


def run(capsys, *words):
    with pytest.raises(SystemExit, match="0"):
        main([*map(str, words), "--json"])
    return json.loads(capsys.readouterr().out)


def flags(named):
    pairs = ((f"--{name.replace('_', '-')}", value) for name, value in named.items())
    return [word for pair in pairs for word in pair if word is not True]


def test_the_choice_is_the_least_of_its_objective(policy, fit):
    decision = br.decide(fit, policy, **options_of(policy) | {"interval": None})
    loss_at = getattr(decision, f"{decision.objective.key}_at")
    assert np.isfinite(decision.time)
    assert loss_at(decision.time) == pytest.approx(getattr(decision, decision.objective.key))
    assert loss_at(decision.time) <= loss_at(np.geomspace(50, min(decision.rule.cap, 1500), 40)).min() * (
        1 + 1e-3
    )


def test_json_holds_its_options_and_names_its_objective(policy, fit):
    decision = br.decide(fit, policy, **options_of(policy))
    facts = json.loads(json.dumps(decision.to_dict(), allow_nan=False))
    expected = {
        k: {"fraction": 0.4, "confidence": 0.9} if k == "limit" else x for k, x in options_of(policy).items()
    }
    expected.pop("service_span", None)  # the one in use is given, and a finite mean needs none
    assert {name: facts[name] for name in expected} == expected
    assert facts[decision.objective.key] == decision.loss
    assert ("cost_rate" in facts) == hasattr(decision, "cost_rate") == (decision.objective == COST)
    assert pickle.loads(pickle.dumps(decision)).to_dict() == decision.to_dict()


def test_words_and_the_plot_name_its_objective(policy, fit):
    decision = br.decide(fit, policy, **options_of(policy))
    label = br.plot.cost_curve(decision, ax=matplotlib.figure.Figure().add_subplot()).get_ylabel()
    assert decision.objective.noun in decision.recommendation
    assert decision.objective.noun in label.lower()
    assert ("cost" in repr(decision)) == (decision.objective == COST)


def test_the_command_and_toml_agree_with_python(policy, fit, case, tmp_path, capsys):
    expected = br.decide(fit, policy, **options_of(policy)).to_dict()
    br.export(fit.data, file := tmp_path / "lives.csv")
    reading = case[1]
    tables = {"data": {"file": "lives.csv", **reading}, "model": FITTING | {"family": fit.family}}
    tables["decision"] = flat(policy)
    lines = (
        f"[{name}]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in keys.items())
        for name, keys in tables.items()
    )
    (tmp_path / "job.toml").write_text("".join(lines))
    by_flags = run(capsys, "fit", file, *flags(reading | tables["model"] | flat(policy)))
    assert by_flags["decision"] == run(capsys, "run", tmp_path / "job.toml")["decision"] == expected


def test_a_fleet_reads_its_options_from_columns(policy, fit, case, tmp_path, capsys):
    decision = br.decide(fit, policy, **options_of(policy))
    first = POLICIES[policy].cost_names(options_of(policy))[0]
    br.export(fit.data.to_frame().assign(price=options_of(policy)[first]), file := tmp_path / "lives.csv")
    given = flags(
        flat(policy)
        | {first: "price", "by": "part", "seed": 1, "other": "price", "family": fit.family, "workers": 1}
        | case[1]
    )
    row = run(capsys, "fleet", file, *given)["parts"][0]
    assert row["reason"] == ""
    assert row[first] == options_of(policy)[first]
    assert row["time"] == pytest.approx(decision.time, rel=0.06)
    assert 0.95 * decision.loss_interval[0] < row[decision.objective.key] < 1.5 * decision.loss


def test_a_study_scores_it(policy, fit):
    if fit.data is not DATA:
        pytest.skip("a study simulates lives")
    options = {name: x for name, x in options_of(policy).items() if name not in ("limit", "current")}
    truth = br.known("weibull", shape=3, scale=700)
    result = br.study(truth, 200, policy=policy, methods="mle", samples=2, seed=1, workers=1, **options)
    assert 0 <= result["excess_cost"].item() < 0.02 or (
        policy == "pfd-limit" and abs(result["excess_cost"].item()) < 0.1
    )


def test_generated_code_makes_the_same_decision(policy, fit):
    decision, names = br.decide(fit, policy, **options_of(policy)), {}
    exec(script(Analysis(fit, decision)), names)
    assert names["decision"].to_dict() == decision.to_dict()


def test_a_missing_or_foreign_option_is_refused(policy, fit):
    first = POLICIES[policy].cost_names(options_of(policy))[0]
    with pytest.raises(br.DataError, match=f"needs a {first}"):
        br.decide(fit, policy, **options_of(policy) | {first: None})
    with pytest.raises(br.DataError, match="does not take colour"):
        br.decide(fit, policy, **options_of(policy), colour=1)


def test_any_cost_may_be_a_range(policy, fit, capsys):
    options = options_of(policy)
    ranges = {name: br.between(x / 2, 1.5 * x) for name, x in options.items() if name.endswith("_cost")}
    for name, span in ranges.items():
        decision = br.decide(fit, policy, **options | {name: span})
        assert decision.time == pytest.approx(br.decide(fit, policy, **options).time)
        assert decision.time_range[1] >= br.decide(fit, policy, **options | {name: span.high}).time * 0.999
        assert len(decision.to_dict()["sensitivity"]) == 2
        assert decision.call().named[name] == span
