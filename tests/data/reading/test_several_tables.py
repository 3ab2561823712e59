"""Records that come as several sheets or files."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.cli.app import main
from tests.conftest import PUBLIC_DATA
from tests.data.reading.tables import rows
from tests.data.reading.test_logs import run
from tests.data.reading.test_misread_records import FILES

ORDERS = """Pump,Date,Event,Part
P1,2024-01-01,failure,seal
P1,2024-03-01,failure,seal
P2,2024-04-10,failure,belt
P2,2024-12-31,failure,belt
"""
REGISTER = (
    "Tag,Installed,Retired,Duty\nP1,2023-01-01,2024-07-01,hot\nP2,2024-02-01,,cold\nP3,2020-01-01,,hot\n"
)


def record(tables, **options):
    return br.read({name: io.StringIO(text) for name, text in tables.items()}, **options)


def workbook(path, tables):
    with pd.ExcelWriter(path, engine="xlsxwriter") as book:
        for name, text in tables.items():
            pd.read_csv(io.StringIO(text)).to_excel(book, sheet_name=name, index=False)
    return path


def test_a_register_gives_dates_conditions_and_assets_with_no_orders(tmp_path):
    tables = {"Register": REGISTER, "Orders": ORDERS}
    for log in (
        record(tables, kind="repairs"),
        br.read(workbook(tmp_path / "a.xlsx", tables), kind="repairs"),
    ):
        assert (log.assets, log.retired, log.warnings) == (["P1", "P2", "P3"], ["P1"], [])
        assert (log.starts.tolist(), log.ends.tolist()) == ([365, 0, 1461], [547, 334, 1826])
        assert log.late.tolist() == [True, False, True]
        assert log.columns["Duty"].groupby(log.asset).first().tolist() == ["hot", "cold", "hot"]


@pytest.mark.parametrize(
    "register",
    ["Pump,Part\nP1,seal\nP1,belt\nP2,belt\nP3,motor\n", "Pump,Parts\nP1,seal; belt\nP2,belt\nP3,motor\n"],
)
def test_a_register_says_which_assets_have_which_parts(register):
    lives = record({"orders": ORDERS, "register": register}, kind="repairs").lives()
    today = lives.in_service(slice(None), True, "asset", "Part")
    assert sorted(zip(today["group"], today.index, strict=True)) == [
        ("belt", "P1"),
        ("belt", "P2"),
        ("motor", "P3"),
        ("seal", "P1"),
    ]


def test_a_sheet_of_parts_gives_costs_and_intervals(tmp_path, capsys):
    (tmp_path / "orders.csv").write_text(ORDERS)
    (parts := tmp_path / "parts.csv").write_text(
        "Item,Planned cost,Failure cost,Current interval\nSeal,1,9,\nBelt,2,7,365\nMotor,5,50,\n"
    )
    words = ["fleet", tmp_path / "orders.csv", "--kind", "repairs", "--also", parts, "--by", "Part"]
    found = run(capsys, *words, "--workers", 1, "--draws", 100)["parts"]
    assert {row["part"]: (row["failure_cost"], row["current_cost_rate"] is None) for row in found} == {
        "belt": (7, False),
        "seal": (9, True),
        "Motor": (50, True),
    }
    with pytest.raises(SystemExit, match="2"):
        main([*map(str, words), "--export", str(parts)])
    assert parts.read_text().startswith("Item")


def test_a_name_that_the_register_lacks_and_a_file_that_matches_nothing():
    log = record({"orders": ORDERS, "register": REGISTER.replace("P2", "P9")}, kind="repairs")
    assert "has no row for 'P2'" in log.warnings[0]
    with pytest.raises(br.DataError, match="Cannot use 'prices'"):
        record({"orders": ORDERS, "prices": "Grease,Price\nred,4\nblue,5\n"}, kind="repairs")


def test_a_sheet_for_each_asset(tmp_path):
    logs = {
        "K1": "Date,Event\n2024-01-01,failure\n2024-05-01,failure",
        "K2": "Date,Event\n2024-03-01,failure",
    }
    log = br.read(workbook(tmp_path / "log.xlsx", logs), kind="repairs")
    assert (log.assets, log.n_failures, log.warnings) == (["K1", "K2"], 3, [])
    sheets = {"A": "Hours,Wear\n10,1\n20,2", "B": "Hours,Wear\n10,1.5\n20,3.5"}
    readings = br.read(workbook(tmp_path / "wear.xlsx", sheets), kind="degradation", threshold=9)
    assert (readings.asset.tolist(), readings.level.tolist()) == (list("AABB"), [1, 2, 1.5, 3.5])
    lives = workbook(tmp_path / "lives.xlsx", {"A": "Hours,Status\n10,F", "B": "Hours,Status\n30,S"})
    with pytest.raises(br.DataError, match="--sheet all"):
        br.read(lives)
    assert rows(br.read(lives, sheet="all")) == "10 30+"


def test_failures_that_were_recorded_for_only_part_of_the_time():
    days = pd.date_range("2024-01-02", periods=12, freq="10D").strftime("%Y-%m-%d")
    failures = "when,machineID,failure\n" + "".join(f"{day},1,seal\n" for day in days)
    earlier = ["2023-01-01", "2023-12-02"]
    replaced = "when,machineID,comp\n" + "".join(f"{day},1,seal\n" for day in [*earlier, *days, "2024-04-26"])
    tables = {"failures": failures, "replacements": replaced}
    log = record(tables, kind="repairs")
    assert (log.n_failures, log.n_preventive, log.exposure) == (12, 1, 116)
    assert "--since" in log.warnings[0]
    lives = record(tables, kind="repairs", since="2023-12-22").lives()
    assert (lives.entry[0], lives.upper[0], lives.n_failures) == (20, 31, 12)


def test_the_azure_tables():
    if not PUBLIC_DATA.is_dir():
        pytest.skip("the public data are not beside this checkout")
    log = br.read(PUBLIC_DATA / "repairs" / "azure", kind="repairs", since="2015-01-01")
    assert (log.n_assets, log.n_failures, log.exposure, log.warnings) == (100, 761, 36_500, [])
    assert log.lives().n_failures == 761
    assert {"comp", "model", "age"} == set(log.columns)


def test_sales_beside_returns():
    data = br.read(FILES / "sales-and-returns.xlsx", as_of="2024-06-30")
    assert rows(data) == "47x2 96 148x3 84x2 131 95x2 167+x894 136+x1097 107+x998"
    assert "--as-of" in br.read(FILES / "sales-and-returns.xlsx").warnings[0]


def test_returns_by_serial_number():
    sales = "Serial,Sold,Model\nA1,2024-01-01,x\nA2,2024-01-11,y\nA3,2024-01-21,y\n"
    returns = "Serial,Claim date,Fault\nA2,2024-03-01,leak\nA2,2024-01-31,noise\n"
    data = record({"sales": sales, "claims": returns}, as_of="2024-03-01")
    assert (rows(data), data.columns["Model"].tolist()) == ("20 60+ 40+", ["y", "x", "y"])
    assert "1 later return" in data.warnings[0]
    with pytest.raises(br.DataError, match="matches no sale"):
        record({"sales": sales, "claims": returns + "B7,2024-02-01,leak\n"})


def test_grouping_by_site_and_part():
    text = """Site,Pump,Date,Part
    N,P1,2024-01-01,seal
    N,P1,2024-02-01,belt
    S,P2,2024-03-01,seal
    S,P2,2024-04-01,seal
    """
    log = br.read(io.StringIO(text), kind="repairs", history="complete")
    groups = {name: (each.assets, each.n_failures) for name, each in log.by(["Site", "Part"]).items()}
    assert groups == {"N / seal": (["P1"], 1), "N / belt": (["P1"], 1), "S / seal": (["P2"], 2)}
    fleet = br.analyse(log, by=["Site", "Part"], draws=100, seed=1, workers=1)
    assert fleet.table["failures"][["N / belt", "S / belt", "S / seal"]].tolist() == [1, 0, 2]
    assert np.all(fleet.table["positions"] == 1)


def test_an_interval_is_converted_from_the_unit_in_its_header():
    def cost_today(header, interval):
        parts = f"Part,Planned cost,Failure cost,{header}\nseal,1,9,{interval}\nbelt,1,9,{interval}\n"
        log = record({"orders": ORDERS, "parts": parts}, kind="repairs")
        return br.fleet(log, "Part", draws=100, seed=1, workers=1)["current_cost_rate"].tolist()

    assert cost_today("Current interval (weeks)", 10) == cost_today("Current interval", 70)
    with pytest.raises(br.DataError, match="is in h, and the ages are in days"):
        cost_today("Current interval (h)", 1680)


@pytest.mark.parametrize(
    ("register", "said"),
    [
        ("Tag,Status\nP-1,Scrapped\nP-2,Running\n", "out of service"),
        ("Tag,Year installed\np 1,2019\np 2,2020\n", "installation"),
        ("Tag,Installed,Gone\nP1,2020-01-01,2024-06-01\nP2,2020-01-01,\n", "--end Gone"),
    ],
)
def test_what_a_register_holds_is_not_passed_over(register, said):
    log = record({"orders": ORDERS, "register": register}, kind="repairs")
    assert (log.assets, said in log.warnings[0]) == (["P1", "P2"], True)


def test_a_table_of_planned_work_is_used_or_warned_of():
    tables = {"Breakdowns": "Asset,Date\nA,2024-01-01\n", "PM": "Asset,Date\nA,2024-03-01\n"}
    assert "--preventive" in record(tables, kind="repairs").warnings[0]
    assert record(tables, kind="repairs", preventive="planned").n_preventive == 1
