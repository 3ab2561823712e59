"""What a sheet shows and calamine does not report: errors, formulas with no value, merges and hidden rows."""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

from bayesrel.data.reading.options import MAX_ROWS
from bayesrel.data.reading.tables.cells import UNCALCULATED

Cell = tuple[int, int]  # row and column, from 0
_CELL = re.compile(rb"<(?:\w+:)?c\s([^<>]*[^<>/])>(.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]+)<")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class Unreported:
    """Of one sheet."""

    valueless: dict[Cell, str] = field(default_factory=dict)  # with the error that each shows
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)  # first and last cells
    hidden_rows: list[int] = field(default_factory=list)
    empty_formulas: list[Cell] = field(default_factory=list)  # which may or may not have been calculated
    dates_from_1904: bool = False
    is_checked: bool = True


def unreported(raw: bytes, name: str) -> Unreported:
    if not raw.startswith(b"PK"):
        return _of_xls(raw, name)
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        try:
            return _of_ods(archive, name) if "content.xml" in archive.namelist() else _of_xlsx(archive, name)
        except (LookupError, StopIteration, ValueError, ElementTree.ParseError):  # such as xlsb
            return Unreported(is_checked=False)


def _of_xlsx(archive: zipfile.ZipFile, name: str) -> Unreported:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    sheet = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
    xml = archive.read(posixpath.join("/xl", target).lstrip("/"))

    def is_set(tag: str, attribute: str) -> bool:
        return any(item.get(attribute) in ("1", "true") for item in book.iterfind(f".//{{*}}{tag}"))

    found = Unreported(dates_from_1904=is_set("workbookPr", "date1904"))
    if b"hidden=" in xml:
        rows = re.findall(rb"""<(?:\w+:)?row\s([^<>]*\bhidden=["'](?:1|true)["'][^<>]*)>""", xml)
        found.hidden_rows = [int(_attribute(row, b"r") or 0) - 1 for row in rows]
    if re.search(rb"""t=["']e["']""", xml) or _FORMULA.search(xml):
        found.valueless = _valueless(xml, awaits_calculation=is_set("calcPr", "fullCalcOnLoad"))
    return found


def _attribute(attributes: bytes, name: bytes) -> str:
    match = re.search(rb"""(?:^|\s)%b=["']([^"']*)""" % name, attributes)
    return match[1].decode(errors="replace") if match else ""


def _valueless(xml: bytes, awaits_calculation: bool) -> dict[Cell, str]:
    errors, zeros, formulas = {}, {}, 0
    for attributes, content in (match.groups() for match in _CELL.finditer(xml)):
        is_formula = _FORMULA.search(content)
        if not is_formula and b"e" not in attributes:
            continue
        place = re.fullmatch(r"([A-Z]{1,3})(\d{1,8})", _attribute(attributes, b"r"))
        if not place:
            continue
        cell = int(place[2]) - 1, sum((ord(c) - 64) * 26**i for i, c in enumerate(place[1][::-1])) - 1
        kind, value = _attribute(attributes, b"t"), _VALUE.search(content)
        formulas += bool(is_formula)
        if kind == "e":
            errors[cell] = value[1].decode(errors="replace") if value else "#VALUE!"
        elif is_formula and not value and kind not in ("str", "inlineStr"):  # one may rightly give empty text
            errors[cell] = UNCALCULATED
        elif is_formula and value and value[1] == b"0":
            zeros[cell] = UNCALCULATED
    # Programs that write formulas without working them out store 0 for each, and ask for a calculation.
    return errors | zeros if awaits_calculation and len(zeros) == formulas else errors


def _of_ods(archive: zipfile.ZipFile, name: str) -> Unreported:
    found, row, wanted = Unreported(), 0, False
    with archive.open("content.xml") as content:
        for event, item in ElementTree.iterparse(content, ("start", "end")):
            if item.tag == f"{_ODS}table" and event == "start":
                wanted = item.get(f"{_ODS}name") == name
            elif item.tag == f"{_ODS}table-row" and event == "end":
                if wanted:
                    rows = range(row, row + int(item.get(f"{_ODS}number-rows-repeated", 1)))
                    _add_ods_row(found, item, rows[:MAX_ROWS])
                    row = rows.stop
                item.clear()
    return found


def _add_ods_row(found: Unreported, item: ElementTree.Element, rows: range) -> None:
    if item.get(f"{_ODS}visibility") in ("collapse", "filter") and "".join(item.itertext()):
        found.hidden_rows += rows
    column = 0
    for cell in item:
        names = {key.rpartition("}")[2]: value for key, value in cell.items()}
        columns = range(column, column + int(names.get("number-columns-repeated", 1)))
        height, width = (int(names.get(f"number-{side}-spanned", 1)) for side in ("rows", "columns"))
        if height * width > 1:
            found.merged.append(((rows[0], column), (rows[0] + height - 1, column + width - 1)))
        text = "".join(cell.itertext())
        is_error = "error" in cell.attrib.values() or ("formula" in names and text.startswith(("#", "Err:")))
        if is_error or ("formula" in names and "value-type" not in names and not len(cell)):
            shown = (text if text.startswith("#") else "#VALUE!") if is_error else UNCALCULATED
            found.valueless |= {(r, c): shown for r in rows[:1000] for c in columns[:100]}
        column = columns.stop


def _of_xls(raw: bytes, name: str) -> Unreported:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=raw, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
        sheet = book.sheet_by_name(name)
    except Exception:  # xlrd reports an oddity under any type of exception, and calamine has read the cells
        return Unreported(is_checked=False)
    found = Unreported(dates_from_1904=book.datemode == 1)
    found.hidden_rows = sorted(row for row, facts in sheet.rowinfo_map.items() if facts.hidden)
    for row in range(sheet.nrows):
        for column, (kind, value) in enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True)):
            if kind == xlrd.XL_CELL_ERROR:
                found.valueless[row, column] = xlrd.error_text_from_code.get(value, "#VALUE!")
            elif kind == xlrd.XL_CELL_TEXT and not value:
                found.empty_formulas.append((row, column))
    return found
