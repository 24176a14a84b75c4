"""A spreadsheet's sheets, as grids."""

import io
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta

from monitor.errors import InputError
from monitor.sources.tables.grid import Cell, Grid

_MAX_UNZIPPED = 512 * 1024 * 1024


def sheet_grids(raw: bytes, wanted: str | None) -> Iterator[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if (
            raw.startswith(b"PK")
            and sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > _MAX_UNZIPPED
        ):
            raise InputError("unpacks to more than 512 MiB, which is the limit")
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [name for name in workbook.sheet_names if wanted is None or name.casefold() == wanted.casefold()]
        if not names:
            raise InputError(f'has no sheet "{wanted}"; its sheets are {", ".join(workbook.sheet_names)}')
        for name in names:
            sheet = workbook.get_sheet_by_name(name)
            first = sheet.start[0] + 1 if sheet.start else 1
            rows = [(number, [_cell(each) for each in cells]) for number, cells in enumerate(sheet.to_python(), first)]
            if filled := [row for row in rows if any(cell != "" for cell in row[1])]:
                yield Grid(filled, "a spreadsheet", sheet=name)
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot be read as a spreadsheet: {error}") from None


def _cell(value: object) -> Cell:
    if isinstance(value, bool | str):
        return str(value).strip()
    return value if isinstance(value, date | time | timedelta) else float(value)  # type: ignore[arg-type]
