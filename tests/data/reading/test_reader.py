import io
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import bayesrel as br
from bayesrel.data.reading import options as limits
from bayesrel.data.reading.tables import text as text_module
from tests.data.reading.tables import read, rows

FILES = Path(__file__).parents[1] / "files"


@pytest.mark.parametrize(
    ("name", "options", "expected", "unit"),
    [
        ("state-table.csv", {}, "410 655x2 1120 1500+x6", None),
        ("start-end-frequency.csv", {}, "0..100x2 100..200x5 250 300+x12", None),
        ("two-lists.csv", {}, "31.5 44 52.25 58 60+ 60+", None),
        ("classes.tsv", {}, "0..20x3 20..40x11 40..60x9 60+x2", "min"),
        ("semicolons-cp1252.csv", {}, "41.5 57.25 63+", "min"),
        ("dates.csv", {"as_of": "2024-12-31"}, "100 200+ 291+", "days"),
        ("dates.csv", {"as_of": date(2024, 12, 31), "unit": "hours"}, "2400 4800+ 6984+", "h"),
        ("censored-flag.csv", {}, "120 340 500+", "h"),
        ("event-flag.csv", {}, "11x2 14x3 20+x7", None),
        ("ambiguous-status.csv", {"failed": 1}, "120 340 500+", None),
        ("ambiguous-status.csv", {"failed": "0"}, "120+ 340+ 500", None),
        ("bare-list.txt", {}, "12.5 30 47 50+ 50+", None),
        (
            "nevada.csv",
            {"shipping": "end"},
            "0..1 1..2x2 2..3x4 3+x93 0..1 1..2x3 2+x146 0..1x2 1+x118",
            "months",
        ),
    ],
)
def test_sample_files(name, options, expected, unit):
    data = br.read(FILES / name, **options)
    assert (rows(data), data.unit, data.warnings) == (expected, unit, [])
    assert (data.source, data.path) == (name, str((FILES / name).resolve()))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("ambiguous-status.csv", r"--failed \(failed= in Python\)"),
        ("dates.csv", "line 4.*--as-of"),
        ("bad-rows.csv", "line 3: the time is negative; line 4: 'n/a'"),
        ("absent.csv", "No such file"),
        (".", "different headers"),
    ],
)
def test_sample_files_refused(name, words):
    with pytest.raises(br.DataError, match=words):
        br.read(FILES / name)


def test_extra_columns_keep_their_headers_and_kinds():
    text = "Part No;time;status;Temp [°C];Lot;Cost;Mode\n007;5;F;20,5;3;12 €;wear\n012;7;S;;4;9 €;\n"
    expected = {
        "Part No": ["007", "012"],
        "Temp [°C]": [20.5, np.nan],
        "Lot": [3, 4],
        "Cost": [12, 9],
        "Mode": ["wear", None],
    }
    pd.testing.assert_frame_equal(read(text).columns, pd.DataFrame(expected))


def test_lot_numbers_stay_text_and_measurements_do_not():
    columns = read("time,status,lot,tool diameter\n5,F,1.10,1.10\n7,S,1.1,2.5").columns
    assert columns.to_dict("list") == {"lot": ["1.10", "1.1"], "tool diameter": [1.1, 2.5]}


@pytest.mark.parametrize(
    ("encoding", "label"),
    [
        ("utf-8-sig", "Fräser"),
        ("utf-16", "刃具"),
        ("utf-16-be", "Fräser"),
        ("utf-32", "Fräser"),
        ("cp1252", "Größe"),
        ("cp1251", "Подшипник насоса первой ступени"),
    ],
)
def test_encodings(encoding, label):
    data = read(f"name,time\r\n{label},5\r\n".encode(encoding))
    assert (rows(data), data.columns["name"][0]) == ("5", label)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames(frame):
    data = br.read(frame({"hours": [1.234, 7.0], "failed": [True, False], "lot": ["007", None]}))
    assert (rows(data), data.columns["lot"].isna().tolist()) == ("1.234 7+", [False, True])
    dated = frame({"installed": [date(2024, 1, 1)] * 2, "removed": [date(2024, 1, 6), None]})
    assert rows(br.read(dated, as_of=date(2024, 1, 8))) == "5 7+"
    with pytest.raises(br.DataError, match="row 2"):
        br.read(frame({"time": [5, None], "status": ["F", "S"]}))
    with pytest.raises(br.DataError, match="--failed"):
        br.read(frame({"time": [5, 7], "status": [1, 0]}))


def test_pandas_types():
    frame = pd.DataFrame(
        {"age": pd.to_timedelta([36, 48], unit="h"), "event": pd.array([1, 0], dtype="Int64")},
        index=pd.Index(["a", "b"], name="serial"),
    )
    data = br.read(frame)
    assert (rows(data), data.unit, list(data.columns["serial"])) == ("1.5 2+", "days", ["a", "b"])
    assert rows(br.read(pd.Series([5, 7]))) == "5 7"
    with pytest.raises(br.DataError, match="header=None"):
        br.read(pd.read_csv(FILES / "bare-list.txt"))


def test_standard_input_and_open_files(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("time\n5\n".encode("utf-16"))))
    assert br.read("-").source == "standard input"
    with (FILES / "two-lists.csv").open() as file:
        assert br.read(file).path == str((FILES / "two-lists.csv").resolve())
    with pytest.raises(br.DataError, match="LifeData"):
        br.read([1, 2])


@pytest.mark.parametrize("row", ["5,F,a\n", "5,F,a\r", '5,F,"a\nb"\n'])
def test_row_limit(monkeypatch, row):
    monkeypatch.setattr(limits, "MAX_ROWS", 50)
    head = f"Title{row[-1] * 2}time,status,lot{row[-1]}"
    assert read(head + row * 50).n_units == 50
    with pytest.raises(br.DataError, match="limit of 50 rows"):
        read(head + row * 51)


def test_size_limits(monkeypatch):
    with pytest.raises(br.DataError, match="2,000,000 rows"):
        read(b"time\n" + b"5\n" * 2_000_001)
    with pytest.raises(br.DataError, match="cells"):
        read("time,status" + "," * 10_000 + "\n5,F" * 10_000)
    monkeypatch.setattr(limits, "MAX_BYTES", 100)
    with pytest.raises(br.DataError, match="larger than the limit"):
        read("time\n" + "5\n" * 50)


@pytest.mark.parametrize(
    "odd",
    [
        "7,25;S;2;007",
        "",
        "7,25;S;2",
        "1.007,5;F;1.000;1",
        '7;F;1;"a\nb"',
        "7+;S;1;1",
        "-7;F;1;1",
        "7.5;F;1;1",
        ";F;1;1",
        "7;;1;1",
        "7;F;1;1;9",
        '7;F;1;"open',
    ],
)
def test_the_fast_path_for_long_files_changes_nothing(monkeypatch, odd):
    lines = [f"{1 + i / 7!r};{'FS'[i % 2]};{1 + i % 3};{i % 5}".replace(".", ",") for i in range(4200)]
    text = "\n".join(["Title", "time;status;count;lot", *lines[:3000], odd, *lines[3000:]])

    def outcome():
        try:
            return read(text).to_frame().to_csv()
        except br.DataError as error:
            return str(error)

    fast = outcome()
    monkeypatch.setattr(text_module, "split_long", lambda *_: None)
    assert fast == outcome()
