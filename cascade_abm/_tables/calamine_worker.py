"""A script that turns the workbook on its standard input into JSON. `workbooks.py` runs it."""

import contextlib
import io
import json
import sys
from typing import Any

_MEMORY = 4 << 30


def _sheets(data: bytes, most_cells: int) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        height, width = (last + 1 for last in sheet.end or (-1, -1))
        fits = height * width <= most_cells
        rows = sheet.to_python(skip_empty_area=False) if fits else []
        for row in rows:
            while row and row[-1] == "":
                row.pop()
        sheets[about.name] = {
            "visible": about.visible == SheetVisibleEnum.Visible,
            "size": (height, width),
            "rows": rows,
            "merged": [
                (left, top, bottom)
                for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
                if left == right
            ],
        }
    return sheets


def main() -> None:
    with contextlib.suppress(ImportError, OSError, ValueError):  # not every system has these
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    answer: dict[str, Any]
    try:
        answer = {"sheets": _sheets(sys.stdin.buffer.read(), int(sys.argv[1]))}
    except Exception as error:
        answer = {"error": str(error)}
    sys.stdout.write(json.dumps(answer, default=str))


if __name__ == "__main__":
    main()
