import csv
import io
from datetime import date, timedelta
from math import inf

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrel as br


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


AGES = st.one_of(
    st.integers(1, 10**7).map(float), st.integers(1, 10**7).map(lambda n: n / 100), st.floats(1e-9, 1e12)
)
CODES = [
    ("status", "F", "S"),
    ("State", "failed", "running"),
    ("event", "1", "0"),
    ("censored", "0", "1"),
    ("suspended", "false", "true"),
    ("unheard of", "fail", "susp"),
]


@st.composite
def observations(draw, kinds, ages=AGES, counted=True, late=True):
    """Rows of (lower, upper, count, entry)."""
    rows = []
    for kind in draw(st.lists(st.sampled_from(kinds.split()), min_size=1, max_size=6)):
        age = draw(ages)
        ends = {"exact": (age, age), "running": (age, inf), "left": (0.0, age), "interval": (age, 2 * age)}
        entry = ends[kind][0] / 2 if late and draw(st.booleans()) else 0.0
        rows.append((*ends[kind], draw(st.integers(1, 5000)) if counted else 1, entry))
    return rows


@st.composite
def layouts(draw):
    """Rows, a table that holds them, and the options that it needs. A tuple is a cell of several parts."""
    name = draw(
        st.sampled_from(["status", "bounds", "weibullr", "surpyval", "lists", "bare", "classes", "dates"])
    )
    if name == "status":
        rows, (header, yes, no) = draw(observations("exact running")), draw(st.sampled_from(CODES))
        body = [[low, yes if low == high else no, n, entry] for low, high, n, entry in rows]
        return rows, [["Time (h)", header, "qty", "entry"], *body], {}
    if name in ("bounds", "weibullr"):
        rows = draw(observations("exact running left interval"))
        mark = "-1" if name == "weibullr" else draw(st.sampled_from(["", "*", "inf"]))
        names = (
            ["left", "right"]
            if name == "weibullr"
            else draw(st.sampled_from([["Start", "End"], ["xl", "xr"]]))
        )
        body = [[low, mark if high == inf else high, n, entry] for low, high, n, entry in rows]
        return rows, [[*names, "Frequency", "entry"], *body], {}
    if name == "surpyval":
        rows = draw(observations("exact running left"))
        body = [[low or high, "1" if high == inf else "0" if low else "-1", n, e] for low, high, n, e in rows]
        return rows, [["x", "c", "n", "tl"], *body], {}
    if name == "classes":
        rows = draw(
            observations("running left interval", st.integers(1, 9999).map(lambda n: n / 4), late=False)
        )
        body = [
            [("over ", low) if high == inf else (low, " - ", high) if low else ("under ", high), n]
            for low, high, n, _ in rows
        ]
        return rows, [["Interval", "Count"], *body], {}
    if name == "dates":
        rows = draw(observations("exact running", st.integers(1, 5000), late=False))
        spelling = draw(
            st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%b %d, %Y", "%Y/%m/%d"])
        )
        now = date(2024, 12, 31)
        body = [
            [f"{now - timedelta(low):{spelling}}", f"{now:{spelling}}" if low == high else "", n]
            for low, high, n, _ in rows
        ]
        return (
            rows,
            [["Installed", "Removed", "Count"], *body],
            {"as_of": now, "day_first": "%d." in spelling},
        )
    rows = sorted(
        draw(observations("exact running", counted=False, late=False)), key=lambda row: row[1] == inf
    )
    if name == "bare":
        return rows, [["life"], *([(low, "+" if high == inf else "")] for low, high, _, _ in rows)], {}
    body = [[low, ""] if low == high else ["", low] for low, high, _, _ in rows]
    return rows, [["Failures", "Suspensions"], *body], {}


def spell(cell, decimal, thousands):
    if isinstance(cell, tuple):
        return "".join(spell(part, decimal, thousands) for part in cell)
    if isinstance(cell, str):
        return cell
    return f"{cell:,}".removesuffix(".0").translate({ord(","): thousands, ord("."): decimal})


@st.composite
def dialects(draw, table):
    """The table as bytes, and its decimal mark."""
    decimal, thousands = draw(st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0")]))
    case, pad = draw(st.sampled_from([str, str.upper, str.lower])), draw(st.sampled_from(["", " "]))
    order, margin = draw(st.permutations(range(len(table[0])))), draw(st.sampled_from([[], [""]]))
    rows = [
        [*margin, *(pad + case(spell(row[j], decimal, thousands)) + pad for j in order), *margin]
        for row in table
    ]
    rows.insert(draw(st.integers(1, len(rows))), [""] * draw(st.integers(0, len(rows[0]))))
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t|")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows(draw(st.sampled_from([[], [["Prüfung der Pumpen, Halle 4"], []]])) + rows)
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))), decimal


@seeded(400)
@given(st.data())
def test_any_layout_in_any_dialect_reads_back(source):
    rows, table, options = source.draw(layouts())
    raw, decimal = source.draw(dialects(table))
    try:
        data = br.read(io.BytesIO(raw), **options)
        doubts = " ".join([*data.notes, *data.warnings])
    except br.DataError as error:
        doubts = str(error)
        assert "--decimal" in doubts
    if "--decimal" in doubts:  # numbers such as 1,234, which the reader has said are open to doubt
        data = br.read(io.BytesIO(raw), decimal=decimal, **options)
    np.testing.assert_array_equal(data.to_frame().to_numpy(), rows)


@seeded(40)
@given(
    observations("exact running left interval"), st.sampled_from(["time", "status", "mode", "n", "x", "lot"])
)
def test_to_frame_reads_back(rows, name):
    data = br.LifeData.from_intervals(*zip(*rows, strict=True), columns={name: ["ä b"] * len(rows)})
    frame = data.to_frame()
    for source in (frame, io.StringIO(frame.to_csv(index=False)), io.StringIO(frame.to_csv())):
        pd.testing.assert_frame_equal(br.read(source).to_frame(), frame)


def gives_data_or_an_error(raw, **options):
    try:
        return br.read(io.BytesIO(raw), **options).n_units > 0
    except br.DataError as error:
        return bool(str(error))


@seeded(300)
@given(
    st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf", b"PK\x03\x04", b"time,status\n5,F\n"]), st.binary()
)
def test_arbitrary_bytes(start, raw):
    assert gives_data_or_an_error(start + raw)


HEADERS = (
    "time status event censored count entry lower upper start end installed removed failures suspensions "
)
HEADERS += "mode x c n xl xr tl tr 2025-02 2025-03 other"
CELLS = "0 1 2 -1 5.5 1,234 7+ <3 1-2 inf -inf 1e999 nan * F S true Total h "
CELLS += '2025-01 2024-02-30 1/2/2024 45000 " ² ('


@seeded(400)
@given(
    st.lists(st.sampled_from(HEADERS.split()), max_size=5),
    st.lists(st.lists(st.sampled_from(["", *CELLS.split()]), max_size=5), max_size=4),
    st.sampled_from(",;\t "),
    st.sampled_from(
        [{}, {"failed": 1}, {"as_of": "2025-06-01"}, {"time": 1}, {"status": "none"}, {"start": 1}]
    ),
)
def test_arbitrary_tables(header, body, separator, options):
    assert gives_data_or_an_error("\n".join(map(separator.join, [header, *body])).encode(), **options)
