"""Logs, wear sheets and charts that were once misread. All the files are simulated or made up."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import bayesrel as br
from tests.data.reading.tables import read, rows
from tests.data.reading.test_logs import run

FILES = Path(__file__).parents[1] / "files" / "records"


def log(name, **options):
    return br.read(FILES / name, kind="repairs", **options)


def wear(name, threshold=0.3, **options):
    return br.read(FILES / name, kind="degradation", threshold=threshold, **options)


@pytest.mark.parametrize(
    ("name", "options", "assets", "failures"),
    [
        ("counted-repairs.csv", {}, 2, 10),
        ("unfamiliar-order-type.csv", {"failed": "PM01"}, 2, 4),
        ("unfamiliar-asset.csv", {}, 4, 20),
        ("same-day-failures.csv", {}, 1, 60),
        ("two-plants.csv", {"failed": "ZBRK", "site": "Plant"}, 4, 6),
        ("not-cancelled.csv", {"failed": "ZBRK"}, 1, 4),
        ("dates-with-offset.csv", {}, 2, 4),
        ("start-row.csv", {}, 1, 25),
    ],
)
def test_logs_that_read_with_no_doubt(name, options, assets, failures):
    data = log(name, **options)
    assert (data.n_assets, data.n_failures, data.warnings) == (assets, failures, [])


def test_a_start_at_age_0_is_a_new_asset():
    without = "".join(x for x in (FILES / "start-row.csv").read_text().splitlines(True) if "Start" not in x)
    assert log("start-row.csv").to_frame().equals(read(without, kind="repairs").to_frame())
    assert log("start-row.csv", history="unknown").late.all()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("start-stop.csv", {}),
        ("start-stop.csv", {"start": "start", "end": "stop"}),
        ("late-entry.csv", {}),
        ("late-entry.csv", {"entry": "entry"}),
    ],
)
def test_late_entry(name, options):
    data = log(name, **options)
    ages = data.age[data.failure_rows]

    def profile(shape):
        exposure = np.sum(data.ends**shape - data.starts**shape)
        return ages.size * np.log(exposure / shape) - (shape - 1) * np.log(ages).sum()

    assert data.exposure == 3600
    assert minimize_scalar(profile, bounds=(0.1, 9)).x == pytest.approx(1.8, abs=0.01)


def test_every_counted_failure_is_fitted():
    comparison = br.compare(log("counted-repairs.csv"), draws=400, seed=1)
    assert 1 / comparison.fits["constant_rate"].summary().loc["rate", "mean"] == pytest.approx(160, rel=0.03)
    assert "renewal" not in comparison.fits


@pytest.mark.parametrize("header", ["PMType", "Notifictn type", "Kennung"])
def test_an_order_type_is_never_passed_over(header):
    text = (FILES / "unfamiliar-order-type.csv").read_text().replace("PMType", header)
    with pytest.raises(br.DataError, match=r"--failed PM01 .*: 2 assets, 4 failures"):
        read(text, kind="repairs")
    assert read(text, kind="repairs", failed="PM01").n_failures == 4


@pytest.mark.parametrize("header", ["vin", "Loco no", "Verdichter"])
def test_assets_under_other_headers(header):
    data = read((FILES / "unfamiliar-asset.csv").read_text().replace("machineID", header), kind="repairs")
    assert data.n_assets == 4
    assert bool(data.warnings) == (header == "Verdichter")


def test_a_name_holds_within_its_site():
    plants, lines = log("two-plants.csv", failed="ZBRK"), wear("two-lines.csv")
    assert plants.assets == ["North/P1", "North/P2", "South/P1", "South/P2"]
    assert lines.assets == ["L1/T1", "L1/T2", "L2/T1", "L2/T2"]
    assert "--site none" in plants.warnings[0]
    assert log("two-plants.csv", failed="ZBRK", site="none").n_assets == 2


def test_a_day_is_the_local_day_and_joining_is_a_warning():
    data = log("local-days.csv", failed="ZBRK")
    assert (data.age[data.failure_rows].tolist(), data.dates.last_day) == ([0, 65, 209, 361], "2024-12-31")
    assert "Joined 1 order of 5" in data.warnings[0]


def test_one_bad_cost_spoils_no_other():
    data = log("one-bad-cost.csv", failed="PM01")
    assert data.mean_costs == {"failure_cost": (300 + 120 + 450 + 900) / 4}
    assert "'tbc' on line 5" in data.warnings[0]


@pytest.mark.parametrize("header", ["Today", "Current interval"])
@pytest.mark.parametrize("option", ["current", "max_age"])
def test_a_blank_for_one_part_stays_blank(header, option):
    text = (FILES / "blank-for-one-part.csv").read_text().replace("Today", header)
    data = read(text, kind="repairs", failed="PM01")
    lives = data.lives().columns
    assert lives[header].isna().tolist() == (lives["Component"] == "Seal").tolist()
    costs = {"planned_cost": 1, "failure_cost": 1.05, option: header}
    table = br.fleet(data, "Component", **costs, draws=100, seed=1, workers=1)
    if option == "current":
        assert table["current_cost_rate"].isna().to_dict() == {"Belt": False, "Seal": True}
    else:
        assert table.loc["Belt", "time"] <= 365 < table.loc["Seal", "time"]


@pytest.mark.parametrize(
    ("name", "assets", "oldest", "unit"),
    [
        ("asset-named-d.csv", 4, 274, "days"),
        ("numbered-assets.csv", 4, 400, "h"),
        ("degradation-time.csv", 3, 40000, "h"),
        ("assets-named-like-conditions.csv", 4, 400, "h"),
        ("row-labels.csv", 3, 25, None),
    ],
)
def test_wear_sheets(name, assets, oldest, unit):
    data = wear(name, 3)
    assert (data.n_assets, data.age.max(), data.unit, data.warnings) == (assets, oldest, unit, [])


def test_parts_first_read_in_mid_life():
    taken_as_new = wear("first-read-in-mid-life.csv", 5)
    assert "--new-level" in taken_as_new.warnings[0]
    by_option = br.analyse(wear("first-read-in-mid-life.csv", 5, new_level=20), "linear", draws=200, seed=1)
    by_prior = br.analyse(taken_as_new, "linear", {"start": 20}, draws=200, seed=1)
    for answer in (by_option, by_prior):
        assert answer.life.quantile(0.1).median() == pytest.approx(1238, rel=0.15)
        assert not any("mid-life" in said for said in answer.warnings)


def test_tables_of_lives():
    left = br.read(FILES / "left-with-equal-bounds.csv")
    assert rows(left) == "0..10x30 10..20x12 20..30x6 30+x12"
    assert br.classical.mle(left, "weibull").parameters["shape"] == pytest.approx(0.78, abs=0.02)
    assert br.read(FILES / "truncation-columns.csv").right_truncation.tolist() == [50] * 4
    assert br.read(FILES / "flags-taken-for-header.csv", status="none", time="Span").n_rows == 12
    assert rows(br.read(FILES / "aligned-under-prose.dat", failed=1)) == "120 260 300+ 410 550+"
    assert rows(read("Hours,Outcome\n500,OK\n800,OK\n")) == "500+ 800+"
    assert not read("vin,miles,status\n10344,500,F\n20871,800,S\n17702,90,F\n").warnings


def test_failures_over_exposure_give_a_constant_rate():
    data = br.read(FILES / "exposure-summary.csv")
    alpha = data.by("model")["alpha"]
    assert (alpha.n_failures, alpha.n_units, alpha.exposure) == (41, 2000, 1_500_000)
    answer = br.analyse(alpha, seed=1)
    assert answer.fit.summary().loc["rate", "mean"] == pytest.approx(41 / 1.5e6, rel=0.02)
    assert not any("misfit" in said for said in answer.warnings)
    with pytest.raises(br.DataError, match="only a constant rate"):
        br.fit(alpha, "weibull", engine="quadrature")
    assert read("units,total hours,failures\n40,90000,3\n10,5000,2\n").exposure == 95_000


def test_charts_by_month_names_and_with_future_shipments(capsys):
    named = br.read(FILES / "chart-month-names.csv")
    assert rows(named) == "0..1x2 1..2x4 2..3x5 3+x389 0..1x3 1..2x3 2+x444 0..1x2 1+x498"
    chart = [FILES / "chart-future-sales.csv", "--family", "weibull", "--horizon", 3, "--seed", 1]
    facts = run(capsys, "warranty", *chart)
    assert (facts["data"]["units"], facts["warranty"]["shipped"]) == (7300, 6000)
    assert [row["date"] for row in facts["warranty"]["by_period"]] == [
        "2024-06-30",
        "2024-07-31",
        "2024-08-31",
    ]
    assert [row["month"] for row in facts["warranty"]["by_month"]] == ["2024-06", "2024-07", "2024-08"]


def test_the_liners_are_near_their_truth(tmp_path, capsys):
    sheet = [FILES / "liners.xlsx", "--kind", "degradation", "--threshold", 10, "--family", "linear"]
    costs = ["--planned-cost", 8000, "--failure-cost", 60000, "--draws", 200, "--seed", 1]
    facts = run(
        capsys, "fit", *sheet, *costs, "--export", tmp_path / "due.csv", "--save", tmp_path / "fit.nc"
    )
    assert facts["life"]["B10"]["median"] == pytest.approx(283, rel=0.15)
    assert facts["decision"]["run_to_failure_rate"] == pytest.approx(127, rel=0.05)
    assert (facts["data"]["sudden_failures"], facts["warnings"]) == (7, [])
    due, truth = (
        pd.read_csv(file, index_col=0).rename(lambda name: name.split("/")[0]).sort_index()
        for file in (tmp_path / "due.csv", FILES / "liners-truth.csv")
    )
    assert due.index.equals(truth.index)
    assert (due["due_date"] < truth["reaches_10mm"]).all()
    error = (pd.to_datetime(due["fails_on"]) - pd.to_datetime(truth["reaches_10mm"])).dt.days
    assert np.median(np.abs(error / truth["days_left"])) < 0.05
    assert br.load(tmp_path / "fit.nc").assets().index.tolist() == [row["asset"] for row in facts["assets"]]


def test_the_pumps_count_every_failure_and_position(tmp_path):
    pumps = log("pumps-november.xlsx", failed="PM01", preventive="PM02")
    fleet = br.analyse(pumps, by="Object part", draws=200, seed=1, workers=1)
    table = fleet.table
    assert (table["failures"].sum(), table.loc["Motor", "failures"]) == (343, 6)
    assert table["positions"].tolist() == [30] * 7
    assert "Nothing failed" not in table.loc["Motor", "warnings"]
    assert table.loc["Gearbox", "failure_cost"] == 120_000
    best = {"Mech seal": 277, "Impeller": 599, "V-belt": 135}
    assert table["time"][list(best)].to_dict() == pytest.approx(best, rel=0.15)
    first = fleet.overdue.iloc[0]
    assert (pd.Timestamp(pumps.dates.last_day) - pd.Timestamp(first["due_date"])).days == round(
        first["age"] - first["time"]
    )
    fleet.save(tmp_path / "fleet.nc")
    assert br.load(tmp_path / "fleet.nc").table["positions"].tolist() == [30] * 7
    with pytest.raises(br.DataError, match="fleet --by 'Object part'"):
        br.analyse(pumps)
    assert any("7 different parts" in said for said in br.analyse(pumps, "weibull", draws=100).warnings)
