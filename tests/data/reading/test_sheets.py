import io
import random
import zipfile
from datetime import date

import openpyxl
import pandas as pd
import pytest
import xlwt

import bayesrel as br
from bayesrel.data.reading import options as limits

TABLE = [
    ["Seal test", None, None],
    [None] * 3,
    ["Lot", "Life (h)", "Failed"],
    ["007", 1.234, True],
    ["012", 1500, False],
]


def xlsx(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return io.BytesIO(file.getvalue())


def xls(data):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    for i, row in enumerate(data):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(file)
    return io.BytesIO(file.getvalue())


def ods(data):
    file = io.BytesIO()
    pd.DataFrame(data).to_excel(file, engine="odf", header=False, index=False)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_formats(write):
    data = br.read(write(data=TABLE))
    assert data.to_frame().to_numpy().tolist() == [
        [1.234, 1.234, 1, 0, "007"],
        [1500, float("inf"), 1, 0, "012"],
    ]
    assert data.unit == "h"


def test_date_cells():
    rows = [["Installed", "Removed"], [date(2024, 1, 2), date(2024, 1, 12)], [date(2024, 1, 3), None]]
    assert br.read(xlsx(data=rows), as_of="2024-01-23").lower.tolist() == [10, 20]


def test_choice_of_sheet():
    sheets = {"notes": [["Read me"]], "a": [["time"], [5]], "b": [["time"], [7]]}
    assert br.read(xlsx(**sheets), sheet="B").lower[0] == 7
    assert br.read(xlsx(**sheets), sheet=3).lower[0] == 5
    assert br.read(xlsx(notes=sheets["notes"], a=sheets["a"])).lower[0] == 5
    with pytest.raises(br.DataError, match=r"'a', 'b'.*--sheet"):
        br.read(xlsx(**sheets))
    with pytest.raises(br.DataError, match="Unknown sheet"):
        br.read(xlsx(**sheets), sheet="c")


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+8"])
def test_a_cell_without_its_value_is_not_an_open_end(cell):
    rows = [[], [], [None, "lower", "upper"], [None, 1, 2], [None, 5, cell]]
    with pytest.raises(br.DataError, match="row 5"):
        br.read(xlsx(data=rows))


def test_a_far_stray_cell_is_refused():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(file)
    with pytest.raises(br.DataError, match="stray cells"):
        br.read(io.BytesIO(file.getvalue()))


def test_a_sheet_that_may_have_been_cut_short_is_refused():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1048575"], book.active["A1048576"] = 1, 2
    book.save(file)
    with pytest.raises(br.DataError, match="rows may be lost"):
        br.read(io.BytesIO(file.getvalue()))


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    file = xlsx(data=TABLE)
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(100_000))
    with pytest.raises(br.DataError, match="after unpacking"):
        br.read(io.BytesIO(file.getvalue()))


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_damaged_workbooks_give_data_or_an_error(write):
    whole, rng, refused = write(data=TABLE).getvalue(), random.Random(1), 0
    for _ in range(8):
        raw = bytearray(whole)
        for _ in range(20):
            raw[rng.randrange(8, len(raw))] = rng.randrange(256)
        try:
            assert br.read(io.BytesIO(raw)).n_units > 0
        except br.DataError:
            refused += 1
    assert refused
