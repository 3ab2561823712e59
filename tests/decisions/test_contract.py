"""What every registered policy must do, from its declarations alone."""

import json
import pickle

import matplotlib.figure
import numpy as np
import pytest

import bayesrel as br
from bayesrel.cli.app import main
from bayesrel.decisions.objective import COST
from bayesrel.decisions.policies.registry import POLICIES
from bayesrel.options import declared
from bayesrel.report.analysis import Analysis
from bayesrel.report.page import script
from tests.repairs.histories import fleet

DATA = br.LifeData([410, 520, 580, 655, 720, 890], [900, 900], columns={"part": ["seal"] * 8}, unit="h")
FITTING = {"engine": "quadrature", "chains": 1, "draws": 200, "seed": 1}
# A value for each option. Those that start with "planned" or "failure" take that entry's.
VALUES = {
    "planned": 2.0,
    "failure": 20.0,
    "horizon": 2000.0,
    "discount_rate": 1e-4,
    "max_age": 1500.0,
    "service_span": 1e4,
    "current": 600.0,
    "limit": br.FailureLimit(0.4, 0.9),
}
pytestmark = pytest.mark.parametrize("policy", POLICIES)


@pytest.fixture(scope="module")
def fits():
    log = fleet("power_law", {"shape": 3.0, "scale": 700.0}, [1500] * 4, np.random.default_rng(1))
    return br.fit(DATA, "weibull", **FITTING), br.fit(log, "power_law", **FITTING)


@pytest.fixture
def fit(policy, fits):
    """A policy that goes by what a repair does needs a log of repairs."""
    return fits[POLICIES[policy].repair is None]


def only_for_lives(policy):
    if POLICIES[policy].repair is None:
        pytest.skip("fleets and studies are of lives")


def options_of(policy):
    return {
        name: VALUES.get(name) or VALUES[name.split("_")[0]] for name in declared(POLICIES[policy].Options)
    }


def flat(policy):
    """Return the options as the command and TOML take them."""
    return options_of(policy) | {"policy": policy, "limit": 0.4, "confidence": 0.9}


def run(capsys, *words):
    with pytest.raises(SystemExit, match="0"):
        main([*map(str, words), "--json"])
    return json.loads(capsys.readouterr().out)


def flags(named):
    return [word for name, value in named.items() for word in (f"--{name.replace('_', '-')}", value)]


def test_the_choice_is_the_least_of_its_objective(policy, fit):
    decision = br.decide(fit, policy, **options_of(policy))
    loss_at = getattr(decision, f"{decision.objective.key}_at")
    assert np.isfinite(decision.time)
    assert loss_at(decision.time) == pytest.approx(getattr(decision, decision.objective.key))
    assert loss_at(decision.time) <= loss_at(np.geomspace(50, decision.rule.cap, 40)).min() * (1 + 1e-3)


def test_json_holds_its_options_and_names_its_objective(policy, fit):
    decision = br.decide(fit, policy, **options_of(policy))
    facts = json.loads(json.dumps(decision.to_dict(), allow_nan=False))
    expected = options_of(policy) | {"limit": {"fraction": 0.4, "confidence": 0.9}}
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


def test_the_command_and_toml_agree_with_python(policy, fit, tmp_path, capsys):
    expected = br.decide(fit, policy, **options_of(policy)).to_dict()
    br.export(fit.data, file := tmp_path / "lives.csv")
    reading = {"unit": "h"} if fit.data is DATA else {"kind": "repairs"}
    tables = {"data": {"file": "lives.csv", **reading}, "model": FITTING | {"family": fit.family}}
    tables["decision"] = flat(policy)
    lines = (
        f"[{name}]\n" + "".join(f"{k} = {v!r}\n" for k, v in keys.items()) for name, keys in tables.items()
    )
    (tmp_path / "job.toml").write_text("".join(lines))
    by_flags = run(capsys, "fit", file, *flags(reading | tables["model"] | flat(policy)))
    assert by_flags["decision"] == run(capsys, "run", tmp_path / "job.toml")["decision"] == expected


def test_a_fleet_reads_its_options_from_columns(policy, fit, tmp_path, capsys):
    only_for_lives(policy)
    decision = br.decide(fit, policy, **options_of(policy))
    first = POLICIES[policy].stakes(options_of(policy))[0]
    br.export(DATA.to_frame().assign(price=options_of(policy)[first]), file := tmp_path / "lives.csv")
    given = flags(flat(policy) | {first: "price", "by": "part", "seed": 1, "other": "price"})
    row = run(capsys, "fleet", file, *given)["parts"][0]
    assert row["reason"] == ""
    assert row[first] == options_of(policy)[first]
    assert row["time"] == pytest.approx(decision.time, rel=0.06)
    assert decision.loss_interval[0] < row[decision.objective.key] < 1.5 * decision.loss


def test_a_study_scores_it(policy):
    only_for_lives(policy)
    options = {name: x for name, x in options_of(policy).items() if name not in ("limit", "current")}
    truth = br.known("weibull", shape=3, scale=700)
    result = br.study(truth, 200, policy=policy, methods="mle", samples=2, seed=1, workers=1, **options)
    assert 0 <= result["excess_cost"].item() < 0.02


def test_generated_code_makes_the_same_decision(policy, fit):
    decision, names = br.decide(fit, policy, **options_of(policy)), {}
    exec(script(Analysis(fit, decision)), names)
    assert names["decision"].to_dict() == decision.to_dict()


def test_a_missing_or_foreign_option_is_refused(policy, fit):
    first = POLICIES[policy].stakes(options_of(policy))[0]
    with pytest.raises(br.DataError, match=f"needs a {first}"):
        br.decide(fit, policy, **options_of(policy) | {first: None})
    with pytest.raises(br.DataError, match="does not take colour"):
        br.decide(fit, policy, **options_of(policy), colour=1)
