"""A script: a workbook on standard input, its sheets as lines of JSON on standard output.

calamine builds each sheet as a full rectangle, and aborts its process when the memory is not there. So it
runs here, apart from the caller and under a cap, where a stray far-off cell or a damaged file does no harm.
"""

import contextlib
import datetime
import io
import json
import sys
from typing import Any

MEMORY = 800_000_000
TOO_LARGE = 3  # exit status


def _plain(value: Any) -> Any:
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds() / 3600!r} h"
    return str(value)


def _cap_memory() -> None:
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):  # already lower, or not offered
            resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def main(most_cells: int, wanted: str | None) -> None:
    """Print the names of all sheets, then each sheet that could be the one meant."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    _cap_memory()
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    print(json.dumps(names))
    if wanted is None:
        chosen = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    else:
        by_name = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        chosen = by_name[:1] or [name for number, name in enumerate(names, 1) if str(number) == wanted]
    cells = 0
    for name in chosen:
        sheet = book.get_sheet_by_name(name)
        if sheet.height * sheet.width > most_cells:
            sys.exit(TOO_LARGE)
        rows = sheet.to_python()
        if wanted is not None or rows:
            # Past the limit, the name of a further sheet is enough to ask which is meant.
            cells += sheet.height * sheet.width
            shown = rows if cells <= max(most_cells // 10, sheet.height * sheet.width) else []
            print(
                json.dumps(
                    [name, sheet.start or (0, 0), shown, sheet.merged_cell_ranges or []], default=_plain
                )
            )
        del sheet, rows


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] if len(sys.argv) > 2 else None)
