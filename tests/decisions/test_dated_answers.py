"""Records with dates give answers with dates, for the assets that are in service."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from tests.conftest import PUBLIC_DATA


def simulated_orders(meter=False):
    """Three fans fail about monthly in 2023 and 2024, and C is retired half-way. A runs 10 h a day."""
    rng, rows = np.random.default_rng(3), ["asset,date,event" + ",meter (h)" * meter]
    for name, last, end in (("A", 730, "end"), ("B", 730, "end"), ("C", 365, "retired")):
        days = np.cumsum(np.ceil(35 * rng.weibull(3, 40)))
        for day, event in [(0, "installed"), *((x, "failure") for x in days[days < last]), (last, end)]:
            date = (pd.Timestamp("2023-01-01") + pd.Timedelta(days=day)).date()
            rows.append(f"{name},{date},{event}" + f",{day * (10 if name == 'A' else 20)}" * meter)
    return br.read(io.StringIO("\n".join(rows)), kind="repairs")


@pytest.fixture(scope="module")
def fans():
    return br.fit(simulated_orders(), "renewal", engine="quadrature", draws=100, seed=1)


def test_retired_assets_are_in_no_forecast_unless_named(fans, tmp_path):
    fans.save(tmp_path / "fans.nc")
    assert br.repair_forecast(br.load(tmp_path / "fans.nc"), 90).by_asset.index.tolist() == ["A", "B"]
    assert br.repair_forecast(fans, 90, assets="C").by_asset.index.tolist() == ["C"]
    assert br.forecast(fans, 1, 5, 90, paths=100, seed=1).positions == 2
    assert (fans.data.until("2023-06-01").retired, fans.data.until("2024-06-01").retired) == ([], ["C"])
    br.export(fans.data, tmp_path / "log.csv")
    assert br.read(tmp_path / "log.csv", kind="repairs").retired == ["C"]


def test_forecasts_by_month_add_up(fans):
    for future in (br.repair_forecast(fans, 100, periods=2), br.forecast(fans, 1, 5, 100, periods=2, seed=1)):
        assert future.by_month["end"].to_dict() == pytest.approx(
            {"2025-01": 31, "2025-02": 59, "2025-03": 90, "2025-04": 100}
        )
        assert future.by_period["date"].tolist() == ["2025-02-19", "2025-04-10"]
        assert future.by_month["failures"].sum() == pytest.approx(future.by_period["failures"].sum())
    assert br.repair_forecast(br.known("constant_rate", rate=1), 5, ages=0).by_month is None


def test_due_dates_go_by_each_assets_own_use():
    answer = br.analyse(
        simulated_orders(meter=True), "renewal", planned_cost=1, failure_cost=3, draws=100, seed=1
    )
    due = answer.due.table.sort_index()
    days = (pd.to_datetime(due["due_date"]) - pd.Timestamp("2024-12-31")).dt.days
    assert days.to_dict() == (due["left"] / [10, 20]).round().to_dict()


@pytest.mark.slow
def test_the_excavators_mtbf_cost_and_forecast_agree_with_the_log():
    if not PUBLIC_DATA.is_dir():
        pytest.skip("the public data are not beside this checkout")
    log = br.read(PUBLIC_DATA / "repairs" / "work_orders_excavators.csv", kind="repairs", failed="PM01")
    answer = br.analyse(log, "kijima2", frailty=True, planned_cost=1e5, failure_cost=1, seed=1)
    own = answer.life.assets().loc["C"]
    yearly = [
        365.25 / answer.life.current_mtbf()["median"],
        answer.to_dict()["yearly"]["cost"],
        br.repair_forecast(answer.life, 365.25).mean,
        365.25 * own["failures"] / own["watched"],
    ]
    assert log.retired == list("ABDE")
    assert max(yearly) < 1.4 * min(yearly)
