"""Records cut at a past date must be those that an export on that date would have given."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrel as br

START = pd.Timestamp("2020-01-01")
examples = settings(max_examples=15, deadline=None, derandomize=True)
seeds, days = st.integers(0, 1000), st.integers(500, 1100)


def day(number):
    return str((START + pd.Timedelta(days=int(number))).date())


def assert_same(first, second):
    for one, other in zip(first.fingerprint(), second.fingerprint(), strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-9)


def lives_export(seed, today):
    rng = np.random.default_rng(seed)
    fitted = rng.integers(0, 900, 30)
    removed = fitted + 1 + (400 * rng.weibull(2, 30)).astype(int)
    rows = [
        (day(a), day(b) if b <= today else "", "wear" if b <= today else "")
        for a, b in zip(fitted, removed, strict=True)
        if a < today
    ]
    frame = pd.DataFrame(rows, columns=["installed", "removed", "site"])
    return br.read(frame, as_of=day(today), other="site")


@examples
@given(seeds, days)
def test_lives(seed, cut):
    then, export = lives_export(seed, 1200).until(day(cut)), lives_export(seed, cut)
    assert_same(then, export)
    if np.isinf(lives_export(seed, 1200).upper).any():  # only then can an outcome be told from a condition
        assert then.columns["site"].notna().sum() == then.n_failures


def log_export(seed, today, meter=False):
    rng, rows = np.random.default_rng(seed), []
    for asset, hours_a_day in (("A", 10), ("B", 24), ("C", 16)):
        rows.append((asset, day(0), "start", 500))
        for when in np.sort(rng.choice(np.arange(1, 1200), 12, replace=False)):
            kind = rng.choice(["failure", "preventive"], p=[0.8, 0.2])
            if when <= today:
                rows.append((asset, day(when), kind, 500 + hours_a_day * when))
        rows.append((asset, day(today), "end", 500 + hours_a_day * today))
    frame = pd.DataFrame(rows, columns=["asset", "date", "event", "running hours"])
    return br.read(frame if meter else frame.drop(columns="running hours"), kind="repairs")


@examples
@given(seeds, days, st.booleans())
def test_a_log_and_its_lives(seed, cut, meter):
    whole, export = log_export(seed, 1200, meter), log_export(seed, cut, meter)
    assert_same(whole.until(day(cut)), export)
    assert_same(whole.until(day(1150)).until(day(cut)), export)
    if meter:
        assert_same(whole.lives().until(day(cut)), export.lives())


@pytest.mark.parametrize("hours", [False, True])
def test_wear(hours):
    rows = [(pad, day(30 * i), 240 * i, rate * i) for pad, rate in (("A", 0.5), ("B", 0.7)) for i in range(9)]
    frame = pd.DataFrame(rows, columns=["asset", "date", "hours", "wear"])
    frame = frame if hours else frame.drop(columns="hours")
    whole, export = (
        br.read(x, kind="degradation", threshold=5) for x in (frame, frame[frame.date <= day(120)])
    )
    assert_same(whole.until(day(120)), export)
    assert whole.n_failures == 1 and export.n_failures == 0


def test_a_warranty_chart_is_cut_at_whole_months():
    chart = pd.DataFrame({"Shipped": ["2024-01", "2024-02", "2024-03"], "Quantity": [100, 200, 300]})
    chart = chart.assign(**{"2024-02": [1, 0, 0], "2024-03": [2, 3, 0], "2024-04": [4, 5, 6]})
    for date in ("2024-03-31", "2024-04-20"):
        rows = br.read(chart, shipping="end").until(date).to_frame()
        counts = rows.groupby(["lower", "upper"])["count"].sum().to_dict()
        assert counts == {(0, 1): 4, (1, 2): 2, (1, np.inf): 197, (2, np.inf): 97}


def test_dates_and_the_reading_are_saved_with_a_fit(tmp_path):
    data = lives_export(1, 1200)
    br.fit(data, "weibull", engine="quadrature", draws=25, seed=1).save(tmp_path / "fit.nc")
    loaded = br.load(tmp_path / "fit.nc").data
    assert_same(loaded.until(day(700)), lives_export(1, 700))
    assert loaded.reading == data.reading and loaded.reading.options["as_of"] == day(1200)


@pytest.mark.parametrize(
    ("date", "said"), [("2019-01-01", "Nothing is on record"), ("01/02/2021", "2024-06-30"), (5, "written")]
)
def test_an_unusable_date_is_refused(date, said):
    with pytest.raises(br.DataError, match=said):
        lives_export(1, 1200).until(date)


def test_records_without_dates_say_so():
    with pytest.raises(br.DataError, match="no dates"):
        br.LifeData([1, 2]).until("2024-01-01")


def test_each_part_of_a_log_keeps_its_assets_watch_and_overhauls():
    table = "asset,hours,event,part\nA,40,failure,seal\nA,70,failure,shaft\n"
    table += "A,80,preventive,\nA,100,end,\nB,60,end,"
    log = br.read(io.StringIO(table), kind="repairs")
    parts = log.by("part")
    assert {name: each.exposure for name, each in parts.items()} == {"seal": 160, "shaft": 160}
    assert parts["seal"].lives(False).lower.tolist() == log.lives().by("part")["seal"].lower.tolist()
