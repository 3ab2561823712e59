"""Logs, wear sheets and charts under unfamiliar headers are read rightly, warned of, or refused."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesrel as br
from tests.data.reading.test_properties import CELLS, seeded

STRANGE = ["Kennung", "Feld 7", "ZZ_X1", "Bush D", "Update", "Feed roll", "Ref"]


def shuffled(source, columns):
    """Return the columns as CSV, in any order, with any of them under a strange header."""
    names = source.draw(st.permutations(list(columns)))
    strange = iter(source.draw(st.permutations(STRANGE)))
    headers = [next(strange) if source.draw(st.booleans()) else name for name in names]
    return pd.DataFrame(columns)[names].to_csv(index=False, header=headers)


def is_right_or_doubted(text, is_right, **options):
    try:
        data = br.read(io.StringIO(text), **options)
    except br.DataError as error:
        return "--" in str(error)
    return bool(data.warnings) or is_right(data)


def days(offsets):
    return (pd.Timestamp("2022-01-01") + pd.to_timedelta(offsets, "D")).strftime("%Y-%m-%d")


@seeded(150)
@given(st.data(), st.integers(0, 10**6))
def test_a_log(source, seed):
    rng = np.random.default_rng(seed)
    names = source.draw(
        st.sampled_from([["K1", "K2", "K3"], [501, 502, 503], ["east fan", "west fan", "kiln"]])
    )
    asset = np.repeat(names, 6)
    failure, other = source.draw(st.sampled_from([("PM01", "PM03"), ("failure", "lubrication"), (1, 0)]))
    kinds = np.where(np.arange(18) % 3 == 0, other, failure)
    columns = {"Equipment": asset, "Date": days(rng.choice(900, 18, replace=False)), "Order type": kinds}
    order = np.argsort(columns["Date"]) if source.draw(st.booleans()) else np.arange(18)
    text = shuffled(source, {name: np.asarray(x)[order] for name, x in columns.items()})
    options = {"failed": failure} if source.draw(st.booleans()) else {}
    assert is_right_or_doubted(
        text, lambda x: (x.n_assets, x.n_failures) == (3, 12), kind="repairs", **options
    )


@seeded(150)
@given(st.data(), st.integers(0, 10**6))
def test_a_wear_sheet(source, seed):
    rng, ages = np.random.default_rng(seed), np.arange(1, 6) * 100
    levels = np.round(rng.uniform(0.8, 1.2, (3, 1)) * ages / 1000 + 0.001, 3)
    header, clock = source.draw(st.sampled_from([("Hours", ages), ("Date", np.array(days(ages)))]))
    if source.draw(st.booleans()):
        columns = {header: clock} | dict(zip(["A", "B", "C"], levels, strict=True))
    else:
        names = source.draw(st.sampled_from([["T1", "T2", "T3"], [7, 8, 9]]))
        columns = {"Tool": np.repeat(names, 5), header: np.tile(clock, 3), "Wear": levels.ravel()}

    def is_right(data):
        return data.n_assets == 3 and np.ptp(data.age) == 400 and sorted(data.level) == sorted(levels.ravel())

    assert is_right_or_doubted(shuffled(source, columns), is_right, kind="degradation", threshold=1)


@seeded(80)
@given(st.data(), st.integers(2, 6), st.integers(0, 11), st.integers(0, 2), st.integers(0, 10**6))
def test_a_chart(source, watched, first, planned, seed):
    months = pd.date_range("2023-01-01", periods=24, freq="MS")[first:]
    labels = months.strftime(source.draw(st.sampled_from(["%Y-%m", "%b-%y", "%B", "%b", "%m/%Y"])))
    returns = np.triu(np.random.default_rng(seed).integers(1, 9, (watched, watched)))
    blank = source.draw(st.sampled_from(["", "-"]))
    body = [[labels[i], 500, *(x or blank for x in row)] for i, row in enumerate(returns)]
    body += [[labels[watched + 1 + i], 900, *[blank] * watched] for i in range(planned)]
    headers = [
        source.draw(st.sampled_from([known, *STRANGE[:3]])) + end
        for known, end in (("Month", ""), ("Qty", " "))
    ]
    text = pd.DataFrame(body).to_csv(index=False, header=[*headers, *labels[1 : watched + 1]])
    data = br.read(io.StringIO(text), shipping="end")
    assert (data.n_units, data.n_failures, data.age_span[1]) == (500 * watched, returns.sum(), watched)
    assert data.reading.shipments == (900,) * planned


HEADERS = (
    "asset site date hours meter event part cost count entry start stop installed retired wear remark 10 20 x"
)
WORDS = (
    "A B A failure end start preventive new cracked replaced CAN 2024-01-05 2024-03-09 2023-02-01 10 20 0.5"
)
OPTIONS = [{}, {"failed": 1}, {"as_of": "2025-06-01"}, {"time": 1}, {"asset": 1}, {"start": 2}, {"site": 1}]
TABLES = st.tuples(
    st.lists(st.sampled_from(HEADERS.split()), min_size=1, max_size=5),
    st.lists(st.lists(st.sampled_from(["", *WORDS.split() * 2, *CELLS.split()]), max_size=5), max_size=5),
)


@seeded(300)
@given(
    st.lists(TABLES, min_size=1, max_size=2),
    st.sampled_from(["repairs", "degradation"]),
    st.sampled_from(OPTIONS),
)
def test_arbitrary_tables(tables, kind, options):
    texts = ["\n".join(map(",".join, [header, *body])) for header, body in tables]
    sources = {name: io.StringIO(text) for name, text in zip(["failures", "other"], texts, strict=False)}
    options = options | ({"threshold": 30} if kind == "degradation" else {})
    try:
        outcome = br.read(sources, kind=kind, **options).outcome()
    except br.DataError as error:
        outcome = str(error)
    assert outcome


LOG = "asset,hours,event,when,other\nA,100,failure,2024-01-05,7\nA,900,end,2024-06-05,7\n"


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (LOG, {"kind": "repairs", "date": "none", "since": "2024-01-01"}, "--since"),
        (LOG, {"kind": "repairs", "date": "none", "entry": "other", "history": "complete"}, "--history"),
        (LOG, {"kind": "repairs", "count": "other", "repeat_window": 5}, "--repeat-window"),
        ("id,start,stop,event\n1,0,5,1\n1,5,9,0\n1,12,15,1\n", {"kind": "repairs"}, "break in watching"),
        ("Hours,A,B\n1,2,3\n2,3,4\n", {"kind": "degradation", "threshold": 9, "failed": "x"}, "--failed"),
        ("shipped,qty,2024-02,2024-03\n2024-01,90,1,2\n", {"failed": "x"}, "has no use"),
        ("hours,status\n5,F\n9,S\n", {"as_of": "2024-01-01"}, "--as-of"),
    ],
)
def test_an_option_that_cannot_be_obeyed_is_refused(text, options, cause):
    with pytest.raises(br.DataError, match=cause):
        br.read(io.StringIO(text), **options)
