import io
import json
import subprocess
import sys

import pandas as pd
import pytest

import bayesrel as br
from bayesrel.cli.app import main

COSTS = "--planned-cost 1 --failure-cost 5"
QUICK = "--family weibull --engine quadrature --draws 100 --seed 1"
LAW = "weibull(shape=2.5,scale=1000)"
TABLE = """hours,status,speed,part,cost
61,F,100,a,5
75,F,100,a,5
52,F,100,a,5
17,F,150,b,9
21,F,150,b,9
25,S,150,b,9
6,F,200,c,9
7,F,200,c,9
5,F,200,c,9
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lives.csv").write_text(TABLE)

    def run(line, code=0):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        captured = capsys.readouterr()
        assert stop.value.code == code, captured.err
        return captured

    return run


@pytest.fixture
def ask(run):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    def ask(line):
        assert run(line).out.strip()
        return json.loads(run(f"{line} --json").out, parse_constant=refuse)

    return ask


def test_the_main_job(run, ask):
    line = "fit --dataset drills --family alpha --planned-cost 1 --failure-cost 10 --seed 1"
    text, facts = run(f"{line} --details"), ask(line)
    for words in (
        "324 units",
        "B10 life",
        "(quadrature) can be trusted",
        "Replace each unit at an age of about 67",
        "(default)",
    ):
        assert words in text.out
    assert "misfits" in text.err and "misfits" not in text.out
    assert (facts["data"]["units"], facts["data"]["failures"], facts["family"]) == (324, 311, "alpha")
    assert facts["parameters"]["alpha"]["lower"] < 2.4918 < facts["parameters"]["alpha"]["upper"]
    assert facts["diagnostics"]["ok"] and facts["warnings"]
    assert facts["decision"]["time"] == pytest.approx(67.0, rel=0.01)
    assert ask("data --dataset drills")["data"] == facts["data"]


def test_with_no_family_it_compares_and_prices_each_plausible_choice(ask):
    facts = ask("fit --dataset drills --planned-cost 1 --failure-cost 10 --seed 1 --draws 200")
    assert len(facts["comparison"]) == 10 and {"alpha", "loglogistic"} <= facts["choices"].keys()
    assert "weibull" not in facts["choices"]
    assert all(choice["cost_rate"] >= facts["decision"]["cost_rate"] for choice in facts["choices"].values())


def test_a_saved_fit_gives_the_same_decision_and_run_to_failure_is_null(ask):
    first = ask(f"fit lives.csv {QUICK} --prior shape=2:3 {COSTS} --save fit.nc --export curve.csv")
    assert ask(f"decide fit.nc {COSTS}") == first
    assert pd.read_csv("curve.csv")["cost_rate"].min() == pytest.approx(first["decision"]["cost_rate"])
    assert ask("decide fit.nc --planned-cost 5 --failure-cost 5")["decision"]["time"] is None


def test_standard_input(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TABLE.encode())))
    assert json.loads(run("data - --json").out)["data"]["failures"] == 8


@pytest.mark.parametrize(
    ("options", "time"),
    [
        ("", 493.047),
        ("--policy block-minimal", 446.658),
        ("--policy block-renewal", 478.5),
        ("--policy finite-horizon --horizon 2000", 525),
        ("--policy all", 493.047),
        ("--limit 0.01", 158.81),
    ],
)
def test_policies_on_a_known_law(ask, options, time):
    assert ask(f"decide {LAW} {COSTS} {options}")["decision"]["time"] == pytest.approx(time, rel=3e-3)


def test_systems_nest(ask):
    part = br.known("weibull", shape=2.5, scale=1000)
    expected = br.age_replacement(br.series(part, br.k_out_of_n(2, part, part, part)), 1, 5).time
    assert (
        ask(f"decide series({LAW},k_out_of_n(2,{LAW},{LAW},{LAW})) {COSTS}")["decision"]["time"] == expected
    )


def test_conditions_and_cutting_speed(run, ask):
    run(f"fit lives.csv {QUICK} --formula taylor(speed) --save tools.nc")
    tools = br.load("tools.nc")
    facts = ask(f"decide tools.nc --at speed=120 {COSTS}")
    assert facts["decision"]["time"] == br.age_replacement(tools.at(speed=120), 1, 5).time
    assert "--at" in run(f"decide tools.nc {COSTS}", 2).err
    shop = "--speed speed --cut 300 --machine-rate 1 --change-time 2 --tool-cost 4 --scrap-cost 20"
    assert 100 < ask(f"cutting-speed tools.nc {shop}")["speed"] < 200


@pytest.mark.slow
def test_a_pooled_fit_decides_for_each_group(ask):
    facts = ask(f"fit lives.csv {QUICK} --group part {COSTS} --engine nuts --draws 1000")
    assert facts["groups"]["a"]["time"] > facts["groups"]["b"]["time"] > facts["groups"]["c"]["time"]


def test_removing_a_mode_lengthens_life(ask):
    line = f"fit lives.csv {QUICK} --mode part"
    assert ask(f"{line} --without c")["life"]["B10"]["median"] > ask(line)["life"]["B10"]["median"]


def test_every_further_question(ask, tmp_path):
    part, survival = br.known("weibull", shape=2.5, scale=1000), 0.8379669  # at 500
    expected = br.forecast(part, 1, 5, 2000, positions=3, paths=400, seed=1)
    facts = ask(
        f"forecast {LAW} {COSTS} --horizon 2000 --positions 3 --paths 400 --seed "
        "1 --budget 25 --service-level 0.9"
    )
    assert (facts["probability_over_budget"], facts["spares"]) == (
        expected.probability_over(25),
        expected.spares(0.9),
    )
    assert ask(f"risk {LAW} {COSTS} --horizon 2000 --paths 400 --seed 1")["time"] < 1000
    (tmp_path / "ages.txt").write_text("0\n0\n")
    facts = ask(f"in-service {LAW} --ages @ages.txt --period 500")
    assert facts["expected_failures"] == pytest.approx(2 * (1 - survival))
    assert ask(f"demonstration {LAW} --units 3 --duration 500")["probability"] == pytest.approx(survival**3)
    assert ask("stress-strength exponential(rate=3) exponential(rate=1)")["probability"] == pytest.approx(
        0.25
    )
    loads = ask("design-load exponential(rate=1) --return-period 10")["table"]
    assert loads[0]["median"] == pytest.approx(2.302585)
    assert not ask(
        f"value-of-testing {LAW} {COSTS} --units 5,10 --duration 900 --exposure 1e5 --unit-cost 1"
    )["worthwhile"]


def test_fleet_and_study(ask):
    parts = ask(
        "fleet lives.csv --by part --planned-cost 1 --failure-cost cost --seed 1 --export parts.xlsx"
    )["parts"]
    assert [(part["part"], part["failure_cost"]) for part in parts] == [("a", 5), ("b", 9), ("c", 9)]
    assert len(pd.read_excel("parts.xlsx", engine="openpyxl")) == 3
    cells = ask(f"study {LAW} --sizes 5,10 --samples 10 --draws 100 --seed 1")["results"]
    assert {(cell["size"], cell["estimator"]) for cell in cells} == {
        (n, m) for n in (5, 10) for m in ("posterior", "mle")
    }


MODEL = """
[data]
file = "../lives.csv"
[model]
family = "weibull"
engine = "quadrature"
draws = 100
seed = 1
[priors]
shape = [2, 3]
[decision]
planned_cost = 1
failure_cost = 5
"""


def test_a_model_file_is_the_same_as_its_command(ask, tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "m.toml").write_text(MODEL)
    assert ask("run models/m.toml") == ask(f"fit lives.csv {QUICK} --prior shape=2:3 {COSTS}")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("planned_cost", "planed_cost", "Did you mean 'planned_cost'"),
        ("[priors]", "[prior]", "Did you mean 'priors'"),
        ("[decision]", "[output]", "belongs under [decision]"),
        ("seed = 1", 'seed = "x"', "seed must be a whole number"),
        ("[2, 3]", "[2]", "range"),
        ("= 5", "=", "not valid TOML"),
    ],
)
def test_a_faulty_model_file_names_the_fault(run, tmp_path, old, new, words):
    (tmp_path / "m.toml").write_text(MODEL.replace(old, new))
    assert words in run("run m.toml", 2).err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit", "--dataset"),
        ("fit none.csv", "none.csv"),
        ("fit lives.csv --family weibul", "Did you mean 'weibull'"),
        ("fit lives.csv --family weibull --prior shape=3:1", "--prior shape"),
        ("fit lives.csv --prior shape=1:3", "which distribution"),
        ("fit lives.csv --shape pooled", "need a group"),
        ("fit lives.csv --planned-cost 1", "--failure-cost"),
        ("fit lives.csv --planned-cost -1 --failure-cost 3", "planned_cost"),
        (f"fit lives.csv {COSTS} --policy finite-horizon", "horizon"),
        ("fit lives.csv --save lives.csv", "it is the input"),
        ("fit lives.csv --export lives.csv", "it is the input"),
        ("fit lives.csv --save no/folder.nc", "folder does not exist"),
        ("fit lives.csv --report out.pdf", ".html"),
        ("fit lives.csv --save x.html --report x.html", "same name"),
        ("decide lives.csv", "not a saved fit"),
    ],
)
def test_unusable_input_exits_2_before_any_sampling(run, monkeypatch, tmp_path, line, words):
    monkeypatch.setattr("bayesrel.inference.posterior._run", None)
    captured = run(line, 2)
    assert words in captured.err and not captured.out
    assert (tmp_path / "lives.csv").read_text() == TABLE


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bayesrel", "--help"], capture_output=True, text=True
    )
    assert "forecast" in done.stdout and "numpy" not in done.stderr


def test_the_quick_engine_is_chosen_and_every_number_of_nuts_is_still_one(run):
    def numbers(facts, path=""):
        if isinstance(facts, dict):
            return {found for key, value in facts.items() for found in numbers(value, f"{path}.{key}")}
        return {path} if type(facts) in (int, float) else set()

    line = f"fit lives.csv --family weibull --seed 1 {COSTS}"
    quick, sampled = (json.loads(run(f"{line} --json {more}").out) for more in ("", "--engine nuts"))
    assert (quick["engine"], sampled["engine"]) == ("quadrature", "nuts")
    assert numbers(sampled) <= numbers(quick)
    assert quick["diagnostics"]["r_hat"] == pytest.approx(1, abs=0.005)
    assert "quadrature" in run(line).out
