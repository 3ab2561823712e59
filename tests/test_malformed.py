"""Malformed tables, formulas and lives: each gets a DataError or a warning, and no other exception."""

import io
import zipfile
from pathlib import Path

import pytest

import bayesrel as br
from bayesrel.cli.options import WhichLife
from bayesrel.cli.parsing import Lives


@pytest.mark.filterwarnings("error")
def test_infinite_ages_of_inspection():
    with pytest.raises(br.DataError, match="line 2"):
        br.read(io.StringIO("hours,at risk,failed\n-inf,50,2\n-inf,45,5"))


def test_a_workbook_that_declares_an_unknown_encoding():
    content = io.BytesIO()
    whole = Path(__file__).parent / "data/files/misread/merged-modes.xlsx"
    with zipfile.ZipFile(whole) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            head = b'<?xml version="1.0" encoding="entry"?>' if name.endswith("workbook.xml.rels") else b""
            new.writestr(name, head + old.read(name).split(b"?>")[-1])
    assert "save it again" in br.read(io.BytesIO(content.getvalue())).warnings[0]


def test_a_formula_with_crossed_brackets():
    data = br.LifeData([1, 2, 3], columns={"x": [1, 2, 3]})
    with pytest.raises(br.DataError, match="cannot be read"):
        br.fit(data, "weibull", formula="[)x**2")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("series(\x00)", "character"),
        ("at(\ud800)", "character"),
        ("series(" * 1500 + "weibull(shape=2,scale=9)" + ")" * 1500, "nested"),
    ],
    ids=["null", "surrogate", "deep"],
)
def test_a_life_that_cannot_be_parsed(text, words):
    with pytest.raises(br.DataError, match=words):
        Lives(WhichLife()).life(text)
