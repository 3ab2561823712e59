"""Tables of wear: reading them, and the command from the file to the report."""

import io
from pathlib import Path

import matplotlib.figure
import nbformat
import pytest

import bayesrel as br
from tests.data.reading.test_logs import run

TOOLS = Path(__file__).parents[3] / "models" / "simulated_wear.csv"
LAYOUTS = {
    "long": "Tool,Time (h),Wear (mm)\nA,10,1.5\nB,10,1.25\nA,20,2.5\nB,20,\nB,30,3.5\nA,30,4.5\n",
    "with speeds": "Tool;Speed;Hours;VB\nA;90;10;1,5\nA;90;20;2,5\nA;90;30;4,5\nB;70;10;1,25\nB;70;30;3,5\n",
    "a column for each asset": "Hours,A,B,Mean\n10,1.5,1.25,1.4\n20,2.5,,2.5\n30,4.5,3.5,4\n",
    "with parts": "pad,hours,wear,part\nA,10,1.5,x\nA,20,2.5,x\nA,30,4.5,x\nB,10,1.25,x\nB,30,3.5,x\n",
    "with a temperature": "Hours,A,B,Temp C\n10,1.5,1.25,20\n20,2.5,,22\n30,4.5,3.5,21\n",
    "a row for each asset": "Tool,10 h,20 h,30 h\nA,1.5,2.5,4.5\nB,1.25,,3.5\n",
    "dates": "asset,installed,date,reading\nA,2024-01-01,2024-01-11,1.5\nA,,2024-01-21,2.5\n"
    "A,,2024-01-31,4.5\nB,2024-03-01,2024-03-11,1.25\nB,2024-03-01,2024-03-31,3.5\n",
}


def read(text, threshold=6, **options):
    return br.read(io.StringIO(text), kind="degradation", threshold=threshold, **options)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_readings(layout):
    data = read(LAYOUTS[layout])
    assert data.asset.tolist() == list("AAABB")
    assert (data.age.tolist(), data.level.tolist()) == ([10, 20, 30, 10, 30], [1.5, 2.5, 4.5, 1.25, 3.5])


def test_falling_readings_by_date_in_numbered_columns():
    data = read("Date,Pump 1,Pump 2\n2024-01-01,12,\n2024-01-11,11,12\n2024-01-31,9,10\n", 3)
    assert (data.direction, data.age.tolist(), data.assets) == (-1, [0, 10, 30, 0, 20], ["Pump 1", "Pump 2"])


def test_numbered_assets_in_rows_and_a_machines_meter():
    assert read("pad,0,100,200\n101,12,11,10\n102,12,10.5,9\n", 3).assets == ["101", "102"]
    meter = read("pad,hours,mm\nA,3000,12\nA,3100,11\nB,9000,12\nB,9100,10.5\n", 3)
    assert "machine's meter" in meter.warnings[0]


def test_a_schedule_keeps_its_bounds_and_a_remaining_life_has_no_successors():
    fit = br.fit(
        br.read(TOOLS, kind="degradation", threshold=0.3), "linear", engine="quadrature", draws=100, seed=1
    )
    assert 4 < br.age_replacement(fit, 20, 200, max_age=45).schedule.max() <= 5
    limited = br.age_replacement(fit, 20, 200, limit=br.FailureLimit(1e-5))
    assert (limited.schedule < br.age_replacement(fit, 20, 200).schedule).all()
    assert any(
        "every replacement" in x for x in br.age_replacement(fit.remaining_life("T01"), 20, 200).warnings
    )


def test_a_part_that_was_replaced_is_pointed_out():
    data = read("asset,hours,wear\nA,10,2\nA,20,4\nA,30,0.3\nB,10,2\nB,20,1.9\n")
    assert [said[:26] for said in data.warnings] == ["The readings of A jump far"]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (LAYOUTS["long"], {"threshold": None}, "--threshold"),
        (LAYOUTS["long"].replace("2.5", "worn"), {}, "worn"),
        ("asset,hours,left,right\nA,1,1,2\nA,2,2,3\n", {}, "--level left"),
        (LAYOUTS["long"], {"preventive": "x"}, "--kind"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(text, options, cause):
    with pytest.raises(br.DataError, match=cause):
        read(text, **options)


def test_from_the_readings_to_the_report_and_further_questions(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("bayesrel.decisions.policies.condition.PATHS", 2048)
    table, saved, page = (
        [TOOLS, "--kind", "degradation", "--threshold", 0.3],
        tmp_path / "fit.nc",
        tmp_path / "p.html",
    )
    costs = ["--planned-cost", 20, "--failure-cost", "100:300"]
    facts = run(capsys, "fit", *table, *costs, "--draws", 100, "--seed", 1, "--save", saved, "--report", page)
    assert facts["alpha_law"]["alpha"]["lower"] < 5 < facts["alpha_law"]["alpha"]["upper"]
    further = {row["asset"]: row["further_time"] for row in facts["decision"]["schedule"]}
    assert all(0 < further[row["asset"]] < row["lower"] for row in facts["assets"])
    assert "When to change each asset" in page.read_text()
    ranking = run(capsys, "decide", saved, *costs, "--policy", "all", "--inspection-cost", 0.2)
    assert ranking["ranking"]["best"] == "condition"
    assert 0.2 < ranking["decision"]["level"] < 0.3
    assert run(capsys, "data", *table)["data"] == facts["data"]


@pytest.mark.parametrize("name", ["paths", "residuals", "survival", "probability", "prior_posterior"])
def test_the_plots_keep_names_as_text(name):
    fit = br.fit(
        read(LAYOUTS["long"].replace("A,", "$\\bad{$,")), "linear", engine="quadrature", draws=50, seed=1
    )
    figure = matplotlib.figure.Figure()
    getattr(br.plot, name)(fit, ax=figure if name == "prior_posterior" else figure.add_subplot())
    assert figure.axes[0].lines
    figure.savefig(io.BytesIO(), format="svg")


@pytest.mark.slow
def test_the_notebook_gives_the_same_decision(tmp_path):
    comparison = br.compare(br.read(TOOLS, kind="degradation", threshold=0.3), draws=200, seed=1)
    decision = br.condition_replacement(comparison.average(), 0.2, 20, br.between(100, 300), interval=8)
    br.write_report(comparison, tmp_path / "report.ipynb", decision)
    cells = nbformat.read(tmp_path / "report.ipynb", 4).cells
    shown = [out["data"].get("text/html", "") for c in cells for out in c.get("outputs", []) if "data" in out]
    assert any(decision.recommendation in html for html in shown)
