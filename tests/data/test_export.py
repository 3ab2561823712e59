import csv
from math import inf, nan
from types import SimpleNamespace

import openpyxl
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.data import export

TEXTS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", " =1", "{=1+1}", "http://example.com", "<r>x</r>", "007"]
FRAME = pd.DataFrame({"=head": TEXTS, "x": -1.5})


def test_xlsx_keeps_text_as_text(tmp_path):
    br.export(FRAME, tmp_path / "t.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    assert [(c.value, c.data_type, c.hyperlink) for c in sheet["A"]] == [
        (t, "s", None) for t in ["=head", *TEXTS]
    ]
    assert sheet["B2"].value == -1.5


def test_csv_keeps_text_as_text(tmp_path):
    br.export(FRAME.astype({"=head": "category"}), tmp_path / "t.csv")
    first, second = zip(*csv.reader((tmp_path / "t.csv").read_text().splitlines()), strict=True)
    assert list(first) == ["'=head", *(f"'{text}" for text in TEXTS[:5]), *TEXTS[5:]]
    assert second[1] == "-1.5"


@pytest.mark.parametrize("name", ["t.csv", "t.XLSX"])
def test_life_data_read_back(tmp_path, name):
    columns = {"=who": ["=Zoë", None], "time": [0.5, nan], "count": [4, 5]}
    data = br.LifeData.from_intervals([1.234, 5], [2, inf], [2, 3], [1, 0], columns=columns)
    br.export(data, tmp_path / name)
    back = br.read(tmp_path / name).to_frame()
    pd.testing.assert_frame_equal(back.rename(columns={"count (7)": "count"}), data.to_frame())


def test_a_named_index_becomes_a_column(tmp_path):
    table = pd.DataFrame({"elpd": [-inf]}, index=pd.Index(["weibull"], name="family"))
    br.export(SimpleNamespace(table=table), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == "family,elpd\nweibull,-inf\n"


def test_the_input_is_never_overwritten(tmp_path):
    path = tmp_path / "in.csv"
    path.write_text("time\n5\n")
    data = br.read(path)
    for table in (data, SimpleNamespace(table=FRAME, data=data)):
        with pytest.raises(br.DataError, match="it is the input"):
            br.export(table, path)
    assert path.read_text() == "time\n5\n"


def test_a_failed_export_leaves_the_old_file(tmp_path):
    path = tmp_path / "t.xlsx"
    path.write_text("old")
    with pytest.raises(br.DataError, match="longer"):
        export.write_table(pd.DataFrame({"a": ["x" * 40_000]}), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("table", "name", "words"),
    [(FRAME, "t.json", r"\.csv or \.xlsx"), (FRAME, "no/t.csv", "folder"), ([1], "t.csv", "Cannot export")],
)
def test_refusals(tmp_path, table, name, words):
    with pytest.raises(br.DataError, match=words):
        br.export(table, tmp_path / name)
