"""Tables that could be taken for something that they are not."""

import ast
import io
import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from odf import opendocument, table, text
from pytest import approx

import bayesrel as br
from bayesrel.cli.app import main
from tests.data.reading.tables import read, rows

FILES = Path(__file__).parents[1] / "files" / "misread"


def offers(message):
    """Return each piece of advice as its command-line words, its Python options and its outcome."""
    found = re.findall(
        r"(--\S.*?) \((\w+=['\[TF].*?) in Python\)(, without your [\w -]+)?: (\d[\d,]* unit.*?up to \S+)",
        message,
    )
    calls = [ast.parse(f"f({arguments})").body[0].value for _, arguments, _, _ in found]
    options = [{k.arg: ast.literal_eval(k.value) for k in call.keywords} for call in calls]
    return [
        (words[words.rfind(": --") + 2 :] if ": --" in words else words, own, said)
        for (words, _, _, said), own in zip(found, options, strict=True)
    ]


def refusal(source, **options):
    with pytest.raises(br.DataError) as caught:
        br.read(source, **options) if isinstance(source, Path) else read(source, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "options", "units", "failures", "shape"),
    [
        ("left-right-codes.csv", {}, 150, 40, 2.128),
        ("left-right-codes.csv", {"failed": "Left"}, 150, 40, 2.128),
        ("inspected-and-failed.csv", {}, 150, 40, 2.128),
        ("two-lists-with-counts.csv", {}, 11, 7, 2.106),
        ("x-c-without-n.csv", {}, 7, 6, 1.698),
        ("x-c-without-n.csv", {"failed": 0}, 7, 6, 1.698),
        ("empty-fail-column.csv", {"failed": 1}, 5, 3, None),
        ("all-passed.csv", {}, 12, 0, None),
        ("all-passed.csv", {"failed": "Fail"}, 12, 0, None),
        ("warranty-headers.csv", {"shipping": "end"}, 590, 27, None),
        ("ruled-header.txt", {}, 4, 4, None),
        ("side-by-side.xlsx", {}, 7, 5, None),
        ("side-by-side.xlsx", {"time": "Hours"}, 7, 5, None),
        ("footnote-and-sheets.xlsx", {}, 3, 2, None),
        ("merged-dates.xlsx", {}, 4, 4, None),
        ("merged-modes.xlsx", {}, 6, 5, None),
    ],
)
def test_read_rightly(name, options, units, failures, shape):
    data = br.read(FILES / name, **options)
    assert (data.n_units, data.n_failures, data.warnings) == (units, failures, [])
    assert shape is None or br.classical.mle(data, "weibull").parameters["shape"] == approx(shape, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("error-cell.xls", {}, "row 3: '#DIV/0!'"),
        ("uncalculated-status.xlsx", {}, "never calculated"),
        ("work-orders.csv", {}, "'Equipment' repeats with rising .* events"),
        ("work-orders.csv", {"failed": "PM02", "time": "Meter reading (h)"}, "events"),
        ("wear-readings.csv", {"status": "none"}, "'Tool' repeats with rising .* readings"),
        ("all-passed.csv", {"failed": "Pass"}, "no option can make it mean failed"),
        ("left-right-codes.csv", {"failed": "Right"}, "no option can make it mean failed"),
        (
            "two-lists-with-counts.csv",
            {"time": "failures"},
            "two lists.*\n.*without your time option: 11 units",
        ),
    ],
)
def test_refused_with_the_true_cause(name, options, words):
    with pytest.raises(br.DataError, match=words):
        br.read(FILES / name, **options)


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("short-interval-headers.csv", "50..55@5 60+@10 70..76@20 41..48@3 66+@12"),
        ("unusual-count-header.csv", "100 200x3 300+x20"),
        ("empty-fail-column.csv", "439 904 1092 1105+ 1105+"),
    ],
)
def test_the_first_offer_is_the_right_reading_in_python_and_on_the_command_line(name, right, capsys):
    words, options, said = offers(refusal(FILES / name))[0]
    data = br.read(FILES / name, **options)
    assert rows(data) == right and said.startswith(f"{data.n_units} units") and not data.warnings
    with pytest.raises(SystemExit, match="0"):
        main(["data", str(FILES / name), *shlex.split(words[words.rfind("\n") + 1 :])])
    assert f"{data.n_units} units: {data.n_failures} failed" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("time,status,k\n5,F,2\n7,S,30", "'k' may count units"),
        ("time,status,seen\n5,F,1.5\n7,S,6.5\n9,F,2.5", "'seen' is never above 'time'"),
        ("hours\n2.100\n3.300\n4.150", "decimal mark"),
        ("hours,supplier\n5,A\n7,B\n9,A", "Every row is read as a failure"),
        ("Tire age,status,tread\n5,F,100.5\n7,S,230.5\n9,F,190.5", "'tread' could be"),
        ("hours,tested,failed\n10,50,1\n20,50,4\n30,50,9", "If the same ones were inspected"),
        (
            "pump,hours,status\n" + "".join(f"P{i % 2},{100 * i + 900 * (i % 2)},F\n" for i in range(1, 9)),
            "repeats with rising",
        ),
        ("hours,status\n5,F\n7,S\n\nNote: 3 more are still running.", "Skipped the remark"),
        ("hours;status;part\n410;F;łożysko\n500;S;wał".encode("cp1250"), "--encoding"),
        ("hours;status;part\n410;F;dişli\n500;S;yağ keçesi".encode("cp1254"), "--encoding"),
    ],
)
def test_a_guess_that_changes_the_answer_is_a_warning(content, words):
    try:
        said = " ".join(read(content).warnings)
    except br.DataError as error:
        said = str(error)
    assert words in said


@pytest.mark.parametrize(
    ("content", "options", "right"),
    [
        ("time,status,k\n5,F,2\n7,S,30", {"other": "k"}, "5 7+"),
        ("serial,hours\nA1,5\nA2,7", {}, "5 7"),
        ("time,status,new,broken\n500,F,1.5,4.5\n700,S,5.5,9.5", {}, "500 700+"),
        ("time,status,temp_c\n5,F,2\n7,S,30", {}, "5 7+"),
        ("time,code\n5,B\n7,A\n9,Z", {"status": "code", "failed": "A", "left_censored": "B"}, "0..5 7 9+"),
        ("time,status\n5,F\n7,S\n9,L", {"left_censored": "L"}, "5 7+ 0..9"),
        ("time,event\n5,Left\n7,Exact\n9,Right", {"failed": "Left"}, "0..5 7 9+"),
        ("time,truntype\n5,Right\n7,Right", {"status": "none"}, "5 7"),
        ("hours,at risk,failed\n10,50,2\n20,45,5", {}, "0..10x2 10+x3 10..20x5 20+x40"),
        (
            "h,a,b\n10,9,2\n20,8,5",
            {"time": "h", "inspected": "a", "failures": "b"},
            "0..10x2 10+x7 0..20x5 20+x3",
        ),
        (",Number,\nHours,failed,suspended\n10,2,0\n20,3,4", {}, "10x2 20x3 20+x4"),
        ("Failures,Suspensions\nHours,Hours\n10,30\n20,", {}, "10 20 30+"),
        ("Old,,New,\nHours,Status,Hours,Status\n1,F,3,S\n2,F,,", {}, "1 2 3+"),
        ("Hours,Status,Hours,Status,Remark\n1,F,3,S,wet\n2,F,,,dry", {}, "1 2 3+"),
        ("qty,failures,qty,suspensions\n2,10,3,15\n1,12,,", {}, "10x2 12 15+x3"),
        ("failures,number of failures,right censored\n10,2,15\n12,1,", {}, "10x2 12 15+"),
        ("Hours  Status\n=============\n10  F\n20  S", {}, "10 20+"),
    ],
)
def test_read_without_a_doubt(content, options, right):
    data = read(content, **options)
    assert (rows(data), data.warnings) == (right, [])


@pytest.mark.parametrize(
    "content",
    [
        "time,truntype\n5,Right\n7,Right",
        "Tire age,Survival,status\n1,50,F\n2,70,S",
        "hours,event\ninf,Left\n5,Right",
        "hours,mode\n5,wear\n6,#N/A\n7,",
    ],
)
def test_a_column_is_not_given_a_role_that_it_may_not_have(content):
    assert refusal(content)


def test_lives_sorted_within_their_groups_are_not_taken_for_histories():
    lives = np.sort(np.random.default_rng(1).weibull(2, (3, 8)) * 100).round(1)
    body = "".join(f"{group},{life},F\n" for group, own in zip("ABC", lives, strict=True) for life in own)
    for header in ("supplier", "part", "batch"):
        assert read(f"{header},hours,status\n{body}").warnings == []


def test_blocks_keep_their_names_and_a_footnote_is_reported():
    assert (
        br.read(FILES / "side-by-side.xlsx").columns["Supplier"].tolist()
        == ["Supplier A"] * 3 + ["Supplier B"] * 4
    )
    assert any("Note: hours" in note for note in br.read(FILES / "footnote-and-sheets.xlsx").notes)


def workbook(cells, change=lambda book: None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in cells:
        book.active.append(row)
    change(book)
    book.save(content)
    return content.getvalue()


def rewritten(raw, change):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()) if "sheet1" in name else old.read(name))
    return content.getvalue()


def test_errors_and_shared_formulas_are_found_whatever_the_xml_looks_like():
    def prefixed(xml):
        return re.sub(r"<(/?)(?=[a-z])", r"<\1x:", xml).replace(" xmlns=", " xmlns:x=")

    def shared(xml):
        return re.sub(r"<f>.*?</f>", '<f t="shared" si="0"/>', xml)

    assert "row 3: '#N/A'" in refusal(
        rewritten(workbook([["lower", "upper"], [1, 2], [3, "#N/A"], [4, 5]]), prefixed)
    )
    assert "never calculated" in refusal(
        rewritten(workbook([["lower", "upper"], [1, 2], [3, "=A3+1"], [4, 5]]), shared)
    )


def test_hidden_rows_are_reported_and_serial_dates_follow_the_workbook():
    def hide(book):
        book.active.row_dimensions[3].hidden = True

    def from_1904(book):
        book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904

    assert "1 hidden row, from row 3" in read(workbook([["hours"], [1], [2], [3]], hide)).warnings[0]
    raw = workbook([["installed", "removed"], [43830, 43840], [43830, None]], from_1904)  # 2024-01-01
    assert rows(read(raw, as_of="2024-01-31")) == "10 30+"


def open_document(cells):
    book, sheet, content = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data"), io.BytesIO()
    for values in cells:
        sheet.addElement(row := table.TableRow())
        for value in values:
            shown, more = value if isinstance(value, tuple) else (value, {})
            kind = (
                {"valuetype": "float", "value": shown} if isinstance(shown, int) else {"valuetype": "string"}
            )
            row.addElement(
                cell := table.CoveredTableCell() if shown is None else table.TableCell(**kind | more)
            )
            if shown is not None:
                cell.addElement(text.P(text=str(shown)))
    book.spreadsheet.addElement(sheet)
    book.write(content)
    return content.getvalue()


def test_merged_and_error_cells_in_open_document_sheets():
    merged = [["hours", "mode"], [1, ("wear", {"numberrowsspanned": 2})], [2, None], [3, ""]]
    assert rows(read(open_document(merged))) == "1 2 3+"
    error = ("#DIV/0!", {"formula": "of:=1/0", "stringvalue": ""})
    assert "row 3: '#DIV/0!'" in refusal(open_document([["lower", "upper"], [1, 2], [3, error], [4, 5]]))


def test_flags_are_not_suspension_times():
    for flags in ([1, 0, 1], [True, False, True], np.ones(3), [True]):
        with pytest.raises(br.DataError, match="from_durations"):
            br.LifeData([410, 1500, 655], flags)
    assert rows(br.LifeData([0.2, 0.6], [1, 1])) == "0.2 0.6 1+ 1+"
    assert (
        rows(br.LifeData.from_durations([410, 1500], [True, False], count=[1, 3], entry=[0, 5]))
        == "410 1500+x3@5"
    )
    for events, words in (([1, 2], r"events\[1\] is 2"), ([1], "events has 1 value")):
        with pytest.raises(br.DataError, match=words):
            br.LifeData.from_durations([1, 2], events)


def laid_out(layout, ages, failed, running):
    """Return the columns of one layout by their usual headers, and the observations that they hold."""
    both = [(a, a, n) for a, n in zip(ages, failed, strict=True)] + [
        (a + 3, np.inf, n) for a, n in zip(ages, running, strict=True)
    ]
    if layout in ("words", "flags"):
        codes = ("F", "S") if layout == "words" else (1, 0)
        states = [codes[bool(np.isinf(high))] for _, high, _ in both]
        return {"time": [x[0] for x in both], "status": states, "count": [x[2] for x in both]}, both
    if layout == "intervals":
        spans = [(low, high + 40, n) for low, high, n in both]
        return dict(zip(("lower", "upper", "count"), zip(*spans, strict=True), strict=True)), spans
    if layout == "entry":
        columns, _ = laid_out("words", ages, failed, running)
        entry = [low * (0.2 + 0.7 * (i % 2)) for i, (low, _, _) in enumerate(both)]
        return columns | {"entry": entry}, [(*row, e) for row, e in zip(both, entry, strict=True)]
    if layout == "life table":
        same = both[: len(ages)] + [(a, np.inf, n) for a, n in zip(ages, running, strict=True)]
        return {"time": ages, "failures": failed, "suspensions": running}, same
    found = [(0, a, n) for a, n in zip(ages, failed, strict=True)] + [
        (a, np.inf, n) for a, n in zip(ages, running, strict=True)
    ]
    return {"time": ages, "inspected": np.add(failed, running).tolist(), "failed": failed}, found


def observations(data):
    return sorted(zip(data.lower, data.upper, data.count, data.entry.round(6), strict=True))


def tally(rows):
    """What an offer says of a reading: the units, then those of each kind."""
    kinds = {
        "failed,": sum(r[2] for r in rows if r[0] == r[1]),
        "failed before": sum(r[2] for r in rows if r[0] == 0),
        "failed between": sum(r[2] for r in rows if 0 < r[0] < r[1] < np.inf),
        "still running": sum(r[2] for r in rows if np.isinf(r[1])),
        "watched from": sum(r[2] for r in rows if r[3]),
    }
    return [f"{sum(r[2] for r in rows)} units", *(f" {n} {words}" for words, n in kinds.items() if n)]


@settings(max_examples=300)
@given(
    layout=st.sampled_from(["words", "flags", "intervals", "entry", "life table", "inspected"]),
    seed=st.integers(0, 10_000),
    unfamiliar=st.floats(0.3, 1),
    separator=st.sampled_from(",;\t"),
)
def test_known_data_under_unfamiliar_headers_never_become_other_data_in_silence(
    layout, seed, unfamiliar, separator
):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 9))
    ages = np.sort(rng.choice(np.arange(50, 900, 7), size, replace=False)).tolist()
    columns, truth = laid_out(
        layout, ages, rng.integers(1, 7, size).tolist(), rng.integers(2, 40, size).tolist()
    )
    truth = sorted((*row[:3], round(row[3], 6) if len(row) > 3 else 0) for row in truth)
    strange = iter(rng.permutation(["Zq", "wert", "V7x", "plk", "Mohs", "gamma", "idő", "q_b"]))
    headers = {
        name: next(strange) if rng.random() < unfamiliar else name for name in rng.permutation(list(columns))
    }
    lines = [headers.values(), *zip(*(columns[name] for name in headers), strict=True)]
    content = "\n".join(separator.join(map(str, line)) for line in lines)
    try:
        data = read(content, decimal="point")
        said = " ".join(data.warnings)
        assert said or observations(data) == truth
    except br.DataError as error:
        said = str(error)
    for _, options, outcome in offers(said):
        data = read(content, decimal="point", **options)
        assert outcome.startswith(f"{data.n_units:,} units")
        if all(part in outcome for part in tally(truth)) and outcome.endswith(
            f"up to {max(r[1] if r[1] < np.inf else r[0] for r in truth):g}"
        ):
            assert data.warnings or observations(data) == truth
