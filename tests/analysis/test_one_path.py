"""Python, the command, a TOML file, an update and a fleet of one part are one analysis."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.analysis.spec import AnalysisSpec
from bayesrel.cli.app import main
from bayesrel.report.document import Document
from bayesrel.report.pages import page_document
from bayesrel.report.renderers.page import page

COSTS = {"planned_cost": 1, "failure_cost": 3}
FLAGS = "--planned-cost 1 --failure-cost 3 --seed 1"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder, and return its JSON, or for a refusal its message."""
    monkeypatch.chdir(tmp_path)

    def run(words):
        with pytest.raises(SystemExit) as stop:
            main([*words.split(), "--json"])
        out, err = capsys.readouterr()
        return err if stop.value.code else json.loads(out)

    return run


def lives(size=24):
    hours = 1000 * np.random.default_rng(1).weibull(3, size)
    columns = {"tag": [f"U{i}" for i in range(size)], "hours": np.minimum(hours, 1000).round(1)}
    return pd.DataFrame(columns | {"status": np.where(hours < 1000, "failed", "running"), "line": "north"})


def log():
    """Minimal repair of ageing assets, so that an overhaul pays and replacement by age does not."""
    rng, rows = np.random.default_rng(2), []
    for asset in "AB":
        ages = 300 * np.cumsum(rng.exponential(size=60)) ** (1 / 2.5)
        rows += [(asset, round(age, 1), "failure", 3.0) for age in ages[ages < 1000]]
        rows.append((asset, 1000, "end", None))
    return pd.DataFrame(rows, columns=["asset", "hours", "event", "cost"]).assign(line="north")


def wear():
    rng = np.random.default_rng(3)
    rates = dict(zip("ABCDEF", rng.normal(0.01, 0.0015, 6), strict=True))
    rows = [
        (pad, t, rate * t + rng.normal(0, 0.1)) for pad, rate in rates.items() for t in range(100, 900, 100)
    ]
    return pd.DataFrame(rows, columns=["asset", "hours", "wear"]).assign(line="north")


CASES = {
    "lives": (lives, {}, "weibull", "age"),
    "repairs": (log, {"kind": "repairs"}, "power_law", "overhaul"),
    "repairs, no model named": (log, {"kind": "repairs"}, None, "overhaul"),
    "wear": (wear, {"kind": "degradation", "threshold": 10}, "linear", "age"),
}


@pytest.mark.parametrize("case", CASES)
def test_every_way_in_gives_the_same_advice(case, command):
    table, reading, family, policy = CASES[case]
    table().to_csv("in.csv", index=False)
    answer = br.analyse(br.read("in.csv", **reading), family, draws=100, seed=1, **COSTS)
    expected = answer.to_dict()
    assert answer.decision.policy == policy and np.isfinite(answer.decision.time)

    flags = " ".join(f"--{name} {value}" for name, value in reading.items())
    flags += f" {FLAGS}" + (f" --family {family}" if family else "")
    assert command(f"fit in.csv {flags} --draws 100 --save fit.nc") == expected
    assert command("update fit.nc in.csv")["decision"] == expected["decision"]
    keys = "\n".join(f"{name} = {json.dumps(value)}" for name, value in reading.items())
    model = "seed = 1\n" + (f"family = '{family}'" if family else "")
    toml = (
        f"[decision]\nplanned_cost = 1\nfailure_cost = 3\n[data]\nfile = 'in.csv'\n{keys}\n[model]\n{model}"
    )
    Path("one.toml").write_text(f"{toml}\ndraws = 100")
    assert command("run one.toml") == expected

    fleet = command(f"fleet in.csv --by line {flags} --draws 400")
    (part,) = fleet["parts"]
    assert part["time"] == pytest.approx(answer.decision.time, rel=0.05)
    assert part["cost_rate"] == pytest.approx(answer.decision.cost_rate, rel=0.03)
    assert part.get("policy", "age") == policy
    assert fleet["totals"]["overdue"] == answer.due.overdue
    Path("fleet.toml").write_text(f"{toml}\ndraws = 400\n[fleet]\nby = 'line'")
    assert command("run fleet.toml") == fleet


def test_a_spec_is_strict_json():
    records = br.read(lives())
    options = {"priors": {"shape": br.between(1, 5)}, "limit": br.FailureLimit(0.1), "current": np.inf}
    options |= {"family": "weibull", "planned_cost": br.between(1, 2), "failure_cost": 9, "positions": 3}
    spec = AnalysisSpec.checked(records, options)
    assert AnalysisSpec.from_record(json.loads(json.dumps(spec.to_record(), allow_nan=False))) == spec


def test_an_update_reads_a_warranty_chart_as_it_was_read(command):
    chart = Path(__file__).parents[2] / "models" / "simulated_returns.csv"
    command(
        f"warranty {chart} --horizon 3 --warranty 4 --shipping even --family weibull --seed 1 --save w.nc"
    )
    same = command(f"update w.nc {chart}")
    assert all(row["before"] == row["now"] for row in same["table"])
    assert "shipping was even and is now end" in command(f"update w.nc {chart} --shipping end")["warnings"][0]


def test_an_update_names_what_differs(command):
    lives().to_csv("in.csv", index=False)
    command(f"fit in.csv --family weibull {FLAGS} --save fit.nc")
    costlier = command("update fit.nc in.csv --failure-cost 12")
    assert "failure_cost was 3 and is now 12" in costlier["warnings"][0]
    assert costlier["decision"]["planned_cost"] == 1
    lives().query("status == 'failed'").to_csv("failures.csv", index=False)
    assert "fewer than the 24 before" in command("update fit.nc failures.csv")["warnings"][0]
    lives().query("status == 'running'").assign(hours=1200).to_csv("later.csv", index=False)
    assert "would count twice" in command("update fit.nc later.csv --append")
    lives().assign(tag=lambda x: "V" + x["tag"], hours=lambda x: x["hours"] + 1).to_csv(
        "new.csv", index=False
    )
    assert command("update fit.nc new.csv --append")["data"]["units"] == 48


def test_the_date_of_an_extract_is_not_carried_to_a_later_file():
    table = "installed,removed\n2024-01-01,2024-02-10\n2024-01-01,2024-03-20\n2024-02-01,\n"
    answer = br.analyse(br.read(io.StringIO(table), as_of="2024-05-01"), "weibull", draws=50, seed=1)
    assert br.update(answer, io.StringIO(table)).result.data.n_units == 3
    with pytest.raises(br.DataError, match="--as-of"):
        br.update(answer, io.StringIO(table + "2024-03-01,\n"))


def test_a_fleet_is_saved_and_updated(command):
    both = pd.concat([lives(), lives().assign(line="south")])
    both.to_csv("in.csv", index=False)
    first = command(f"fleet in.csv --by line {FLAGS} --save fleet.nc")
    assert br.load("fleet.nc").to_dict() == first
    assert command("update fleet.nc in.csv")["advice_changes"] is False
    early = lives().query("status == 'failed'").assign(line="south", hours=lambda x: x["hours"] / 4)
    pd.concat([both, early, early.assign(hours=lambda x: x["hours"] + 7)]).to_csv("later.csv", index=False)
    later = command("update fleet.nc later.csv --report changes.html")
    assert {row["part"]: row["advice_changes"] for row in later["table"]} == {"north": False, "south": True}
    assert "The advice changes for 1 of 2 parts: south." in Path("changes.html").read_text("utf-8")
    assert "is a fleet" in command(f"decide fleet.nc {FLAGS.removesuffix('--seed 1')}")


def test_a_saved_fleet_keeps_opening():
    fleet = br.load(Path(__file__).parents[1] / "saved" / "format-3-fleet.nc")
    assert fleet.totals["units"] == 12 and fleet.spec.fleet.by == "part"
    assert br.update(fleet, fleet.data).advice_changes is False


def test_each_part_takes_its_own_recorded_costs(command):
    south = log().assign(line="south", asset=lambda x: x["asset"] + "2", cost=lambda x: 2 * x["cost"])
    pd.concat([log(), south]).to_csv("in.csv", index=False)
    for family in ("power_law", "weibull"):
        flags = f"--kind repairs --by line --family {family} --recorded-costs --planned-cost 1 --draws 100"
        assert [part["failure_cost"] for part in command(f"fleet in.csv {flags}")["parts"]] == [3, 6]


def test_a_warranty_forecast_takes_the_conditions_that_it_asks_for(command):
    lives().assign(load=[1, 2] * 12).to_csv("in.csv", index=False)
    words = "warranty in.csv --horizon 100 --family weibull --formula load --other load --draws 100"
    assert "--at" in command(words)
    assert command(f"{words} --at load=2")["warranty"]["mean"] > 0


def test_no_output_overwrites_a_learnt_prior(command):
    saved = Path(__file__).parents[1] / "saved" / "learnt-prior-1.json"
    Path("prior.json").write_text(saved.read_text())
    assert "it is the input" in command("fit --dataset drills --prior @prior.json#X --save prior.json")
    assert Path("prior.json").read_text() == saved.read_text()


def test_forecasts_start_from_the_units_that_the_fit_holds():
    fit = br.fit(br.read(lives()), "weibull", engine="quadrature", draws=100, seed=1)
    running = lives().query("status == 'running'")
    outlook = br.in_service(fit, period=100).table
    assert outlook.index.tolist() == running["tag"].tolist()
    given = br.forecast(fit, 1, 3, 200, ages=running["hours"], seed=1)
    for positions in (None, len(running)):
        assert br.forecast(fit, 1, 3, 200, positions=positions, seed=1).expected_cost == given.expected_cost
    assert "start with a new unit" in " ".join(br.forecast(fit, 1, 3, 200, positions=99, paths=100).warnings)


def test_a_page_is_drawn_from_its_documents_json_alone():
    named = {"St. Gobain": br.LifeData([41, 52, 58, 65]), "B. & Q. Ltd": br.LifeData([80, 99, 115, 130])}
    versus = br.versus(named, family="weibull", against="B. & Q. Ltd", seed=1)
    analysis = br.analyse(br.LifeData([41, 52], [60]), "weibull", draws=100, seed=1, **COSTS)
    for result in (analysis, versus):
        document = page_document(result)
        again = Document.from_json(document.to_json())
        assert page(again) == page(document)
        assert [each.code for each in again.notices] == [each.code for each in document.notices]
    assert re.fullmatch(r"St\. Gobain .*does not last as long as B\. & Q\. Ltd: .*%\.", document.headline)


def test_notices_keep_their_codes_when_saved(tmp_path):
    answer = br.analyse(br.LifeData([41], [60] * 30), ["weibull", "lognormal"], draws=100, seed=1)
    assert ("thin_data", "minor") in {(each.code, each.severity) for each in answer.notices}
    assert "other" not in {each.code for each in answer.notices}
    answer.save(tmp_path / "fit.nc")
    assert [x.to_dict() for x in br.load(tmp_path / "fit.nc").notices] == [
        x.to_dict() for x in answer.fit.notices
    ]


def test_a_fit_shows_few_names(drills):
    fit = br.fit(drills, "alpha", engine="quadrature", draws=25)
    assert len([name for name in dir(fit) if not name.startswith("_")]) <= 55


def test_the_previous_advice_is_that_which_was_given(command):
    lives().to_csv("in.csv", index=False)
    first = command(f"fit in.csv --family weibull {FLAGS} --save fit.nc")
    costlier = command("update fit.nc in.csv --failure-cost 30")
    assert costlier["previous_decision"]["time"] == first["decision"]["time"] and costlier["advice_changes"]
    log().to_csv("log.csv", index=False)
    log().assign(cost=30).to_csv("costlier.csv", index=False)
    command("fit log.csv --kind repairs --family power_law --recorded-costs --planned-cost 1 --save log.nc")
    later = command("update log.nc costlier.csv")
    assert later["advice_changes"] and "failure_cost was 3 and is now 30" in later["warnings"][0]


def test_a_later_export_cannot_be_appended_to_its_own_beginning(command):
    chart = Path(__file__).parents[2] / "models" / "simulated_returns.csv"
    for records in (br.read(chart), br.read(log(), kind="repairs").lives()):
        earlier = br.analyse(records.take(np.arange(2, records.n_rows)), "weibull", draws=25, seed=1)
        with pytest.raises(br.DataError, match="count twice"):
            br.update(earlier, records, append=True)


def test_a_minimally_repaired_asset_is_as_old_as_its_running_time():
    fit = br.analyse(br.read(log(), kind="repairs"), "power_law", draws=50, seed=1).fit
    assert br.in_service(fit, period=10).table["age"].tolist() == [1000, 1000]
