"""Logs of work orders: reading them, their lives, and the command from the file to the report."""

import io
import json
from pathlib import Path

import matplotlib.figure
import nbformat
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesrel as br
from bayesrel.cli.app import main
from tests.conftest import PUBLIC_DATA

PUMPS = Path(__file__).parents[3] / "models" / "simulated_work_orders.csv"
COSTS = ["--planned-cost", 1200, "--failure-cost", 5000]
MAXIMO = """\
WONUM,ASSETNUM,WORKTYPE,ACTSTART,COMPONENT,ACTLABCOST,ACTMATCOST
1,P1,PM,2024-01-01,,10,0
2,P2,PM,2024-01-01,,10,0
3,P3,PM,2024-01-01,,10,0
4,P1,CM,2024-01-11,seal,100,50
5,P1,CM,2024-01-11,seal,20,30
6,P1,CM,2024-02-10,bearing,300,100
7,P1,CM,2024-03-01,seal,100,200
8,P2,OH,2024-01-21,,500,500
9,P2,CM,2024-03-11,seal,60,40
"""


def read(text, **options):
    return br.read(io.StringIO(text), kind="repairs", **options)


def maximo(**options):
    return read(MAXIMO, **{"failed": "CM", "preventive": "OH", "as_of": "2024-04-10"} | options)


def run(capsys, *words):
    with pytest.raises(SystemExit, match="0"):
        main([*map(str, words), "--json"])
    return json.loads(capsys.readouterr().out)


def test_an_export_with_orders_on_one_day_and_an_asset_with_no_event():
    log = maximo()
    assert (log.assets, log.n_failures, log.n_preventive) == (["P1", "P2", "P3"], 4, 1)
    assert log.age[log.event == "failure"].tolist() == [10, 40, 60, 70]
    assert (log.ends.tolist(), log.unit) == ([100] * 3, "days")
    assert log.mean_costs == {"failure_cost": 250, "planned_cost": 1000}


def test_lives_go_by_part_and_those_of_unknown_age_are_no_rows():
    lives = maximo().lives().to_frame()
    seals = lives[lives["COMPONENT"] == "seal"]
    assert sorted(
        zip(seals["asset"], np.where(np.isinf(seals["upper"]), -seals["lower"], seals["upper"]), strict=True)
    ) == [
        ("P1", -40),
        ("P1", 50),
        ("P2", -30),
        ("P2", 50),
    ]
    assert maximo(history="complete").lives().n_units == len(lives) + 6


def test_a_unit_known_to_be_unfailed_enters_late():
    log = br.RepairData([1] * 3, [300, 500, 900], ["start", "failure", "end"], history="unfailed")
    lives = log.lives()
    assert (lives.entry.tolist(), lives.lower.tolist()) == ([300, 0], [500, 400])


def test_a_process_of_first_failures_alone_is_refused():
    log = br.RepairData([1] * 3, [300, 500, 900], ["start", "failure", "end"])
    with pytest.raises(br.DataError, match=r"--family average.*--history"):
        br.fit(log, "renewal", engine="quadrature")
    assert log.lives().waits.length.tolist() == [200]


def test_unknown_ends_that_decide_the_answer_are_refused_with_advice_that_works():
    text = "asset,hours\nA,100\nA,250\nB,80\nC,300\n"
    with pytest.raises(br.DataError, match="--as-of"):
        br.fit(read(text), "power_law", engine="quadrature")
    assert read(text, as_of=400).exposure == 1200
    assert read(text, as_of="last").lives().n_failures == 4


def test_a_meter_that_was_reset_runs_on():
    rows = zip(range(1, 8), [1000, 1700, 2400, 3100, 300, 1000, 1700], strict=True)
    log = read("asset,date,meter (h)\n" + "".join(f"A,2024-0{month}-01,{x}\n" for month, x in rows))
    assert np.diff(log.age[log.event == "failure"]) == pytest.approx(700, rel=0.05)
    assert any("reset" in said for said in (*log.notes, *log.warnings))


def test_cancelled_orders_and_other_spellings_of_a_part():
    rows = ["A,2024-01-10,CM,CLOSE,Seal", "A,2024-02-10,CM,CAN,Seal", "A,2024-03-10,CM,COMP,seal "]
    log = read("\n".join(["ASSETNUM,REPORTDATE,WORKTYPE,STATUS,Part", *rows]), failed="CM")
    assert log.n_failures == 2
    assert set(log.columns["Part"].dropna()) == {"Seal"}


def test_slips_of_a_meter():
    def dated(*readings, header="meter (h)"):
        return read(
            f"asset,date,{header}\n" + "".join(f"A,2024-0{i}-01,{x}\n" for i, x in enumerate(readings, 1))
        )

    assert dated(700, 1400, 0, 0, 3500, 4200).age_span[1] == 4200
    assert any("times as fast" in said for said in dated(700, 1400, 2100, 2800, 3500, 42000).warnings)
    with pytest.raises(br.DataError, match="--time none"):
        dated(2, 4, 3, 8, header="Hours")


def test_repeats_within_a_window_are_one_event():
    text = "asset,hours,event,cost\nA,500,failure,5\nA,510,failure,2\nA,1500,failure,3\nA,2000,end,\n"
    assert read(text).n_failures == 3
    assert read(text, repeat_window=24).mean_costs == {"failure_cost": 5}


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (MAXIMO, {}, "--failed"),
        (MAXIMO, {"failed": "XX"}, "order type"),
        (MAXIMO, {"failed": "CM", "preventive": "CM"}, "two meanings"),
        (MAXIMO.replace("2024-02-10", "soon"), {"failed": "CM"}, "soon"),
        (MAXIMO, {"failed": "CM", "lower": "WONUM"}, "--kind lives"),
        ("asset,hours,event\nA,50,end\nA,90,failure\n", {}, "end"),
        ("asset,hours,event\nA,-5,failure\n", {}, "possible age"),
    ],
)
def test_bad_logs_are_refused_with_the_cause(text, options, cause):
    with pytest.raises(br.DataError, match=cause):
        read(text, **options)


@given(
    st.lists(st.lists(st.tuples(st.integers(1, 99), st.booleans()), max_size=6), min_size=1, max_size=4),
    st.randoms(),
)
def test_lives_account_for_all_the_time_watched_in_any_order_of_rows(assets, random):
    rows = []
    for name, events in enumerate(assets):
        ages = np.cumsum([*(run for run, _ in events), 5])
        kinds = [*("failure" if failed else "preventive" for _, failed in events), "end"]
        rows += [f"m{name},{age},{kind}\n" for age, kind in zip(ages, kinds, strict=True)]
    random.shuffle(rows)
    log = read("asset,hours,event\n" + "".join(rows))
    assert log.lives().lower.sum() == log.exposure == sum(5 + sum(run for run, _ in x) for x in assets)
    assert log.lives().n_failures == sum(failed for events in assets for _, failed in events)


def test_an_exported_log_reads_back(tmp_path):
    log = maximo(part="none")
    br.export(log, tmp_path / "log.xlsx")
    again = br.read(tmp_path / "log.xlsx", kind="repairs")
    assert all(
        np.array_equal(a, b, equal_nan=True)
        for a, b in zip(log.fingerprint(), again.fingerprint(), strict=True)
    )


def test_the_mean_cumulative_function_of_the_valve_seats(public):
    table = public("repairs/valve_seats", kind="repairs").mean_cumulative([300, 653])
    assert table[["mean", "se"]].to_numpy().ravel() == pytest.approx(
        [0.46341, 0.10961, 1.54269, 0.31166], abs=1e-5
    )


def test_the_pumps_are_replaced_near_their_true_best_age(capsys):
    if not (file := PUBLIC_DATA.parent / "files" / "misread" / "work-orders.csv").exists():
        pytest.skip("the problem files are not beside this checkout")
    facts = run(capsys, "fit", file, "--kind", "repairs", "--failed", "PM02", *COSTS, "--seed", 1)
    assert facts["decision"]["time"] == pytest.approx(4800, rel=0.08)
    assert facts["process"]["probability_of_ageing"] > 0.99
    assert facts["process"]["repair_effect"]["as_good_as_new"] > 0.8
    assert facts["warnings"] == []


def test_from_the_log_to_the_report_and_further_questions(tmp_path, capsys):
    log, saved, page = (
        [PUMPS, "--kind", "repairs", "--failed", "ZBRK"],
        tmp_path / "fit.nc",
        tmp_path / "p.html",
    )
    models = ["--family", "renewal", "--family", "power_law", "--draws", 200, "--seed", 1]
    facts = run(
        capsys,
        "fit",
        *log,
        *models,
        "--recorded-costs",
        "--planned-cost",
        900,
        "--save",
        saved,
        "--report",
        page,
    )
    assert facts["decision"]["policy"] == "age"
    assert facts["decision"]["failure_cost"] == facts["data"]["mean_costs"]["failure_cost"]
    assert "The assets age" in page.read_text().partition("<h2")[0]
    assert run(capsys, "decide", saved, *COSTS, "--policy", "overhaul")["decision"]["policy"] == "overhaul"
    future = run(
        capsys, "repair-forecast", saved, "--horizon", 8000, "--periods", 2, "--export", tmp_path / "f.csv"
    )
    assert len(future["by_asset_and_period"]) == 2 * facts["data"]["assets"]
    choice = run(
        capsys,
        "repair-or-replace",
        saved,
        "--replacement-cost",
        9e4,
        "--repair-cost",
        5e3,
        "--asset",
        "P-101",
    )
    assert [row["action"] for row in choice["table"]] == ["repair"]
    lives = run(
        capsys,
        "fit",
        *log,
        "--family",
        "weibull",
        "--engine",
        "quadrature",
        "--recorded-costs",
        "--planned-cost",
        900,
    )
    assert lives["decision"]["time"] == pytest.approx(facts["decision"]["time"], rel=0.05)
    assert len(run(capsys, "fleet", *log, "--by", "asset", "--workers", 1, "--draws", 100)["parts"]) == 10
    assert run(capsys, "data", *log)["data"] == facts["data"]


@pytest.mark.parametrize("name", ["timeline", "mean_cumulative", "cumulative_cost", "reliability_growth"])
def test_the_plots_keep_names_as_text(name):
    log = read(MAXIMO.replace("P1", "$\\bad{$"), failed="CM", preventive="OH", history="complete")
    fit, figure = br.fit(log, "power_law", engine="quadrature", draws=50, seed=1), matplotlib.figure.Figure()
    assert getattr(br.plot, name)(fit, ax=figure.add_subplot()).lines
    figure.savefig(io.BytesIO(), format="svg")


@pytest.mark.slow
def test_the_notebook_gives_the_same_decision(tmp_path):
    comparison = br.compare(br.read(PUMPS, kind="repairs", failed="ZBRK"), draws=200, seed=1)
    decision = br.age_replacement(comparison.average(), 1200, 5000)
    br.write_report(comparison, tmp_path / "report.ipynb", decision)
    cells = nbformat.read(tmp_path / "report.ipynb", 4).cells
    shown = [out["data"].get("text/html", "") for c in cells for out in c.get("outputs", []) if "data" in out]
    assert any(decision.recommendation in html for html in shown)


def test_the_positions_of_one_part_have_lives_of_their_own():
    text = """Motor,Hours,Part,Position,Maker
    M1,100,bearing,DE,x
    M1,100,bearing,NDE,y
    M1,130,seal,,y
    M1,250,bearing,DE,y
    """
    log = read(text, asset="Motor", as_of=300)
    lives = log.lives().by("Part")
    assert sorted(lives["bearing"].lower) == [50, 100, 100, 150, 200]
    assert lives["seal"].lower.tolist() == [130, 170]
    with pytest.raises(br.DataError, match="'Maker' is known only from the order that ends a life"):
        br.fleet(log, ["Part", "Maker"])


@pytest.mark.parametrize(
    ("header", "done", "undone"),
    [("Cancelled", "N", "Y"), ("WO State", "Closed", "Rejected"), ("Status", "COMP", "WAPPR")],
)
def test_work_that_was_never_done(header, done, undone):
    rows = [f"A,2024-01-01,failure,{done}", f"A,2024-02-01,overhaul,{undone}", f"A,2024-03-01,failure,{done}"]
    log = read("\n".join([f"asset,date,event,{header}", *rows]))
    assert (log.n_failures, log.n_preventive, len(log.warnings)) == (2, 0, 1)


def test_a_log_of_parts_can_be_grouped_by_system():
    rows = [
        (
            asset,
            37.0 * step + asset,
            "preventive" if step % 4 == 0 else "failure",
            system,
            f"{system}{step % 3}",
        )
        for asset in (1, 2, 3)
        for step in range(1, 12)
        for system in ("engine", "pump")
    ]
    log = br.read(pd.DataFrame(rows, columns=["asset", "age", "event", "system", "part"]), kind="repairs")
    table = br.fleet(log, by="system", seed=1)
    assert list(table["reason"]) == ["", ""]
    assert list(table["failures"]) == [27, 27]
    assert "counts as an overhaul of its whole 'system'" in table["warnings"].iloc[0]
