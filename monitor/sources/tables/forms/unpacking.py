"""The process that `workbook.py` starts. It takes a workbook, and gives batches of (sheet, rows), compressed."""

import io
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, time, timedelta
from itertools import islice

import zstandard

from monitor.errors import InputError
from monitor.sources.reading.limits import MAX_CELLS, MAX_SHEET_TEXT

REFUSED = 65

_MEMORY = 750 * 1024 * 1024
_LONGEST_CELL = 4096  # more than any field of an event takes
_BATCH = 100

_Cell = str | float | date | time | timedelta
_Row = tuple[int, list[_Cell]]


def main() -> int:
    with suppress(ImportError, ValueError):  # Windows has no such cap, and a lower one may be set already
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    try:
        with zstandard.ZstdCompressor(1).stream_writer(sys.stdout.buffer, closefd=False) as out:
            for batch in _within_limits(_batches(*pickle.load(sys.stdin.buffer))):
                out.write(pickle.dumps(batch))
    except MemoryError:
        return 1
    except BaseException as error:  # the library's panics are no `Exception`
        cause = str(error) if isinstance(error, InputError) else f"cannot be read as a spreadsheet: {error}"
        print("\n" + " ".join(cause.split()), file=sys.stderr)
        return REFUSED
    return 0


def _batches(raw: bytes, wanted: str | None) -> Iterator[tuple[str, list[_Row]]]:
    from python_calamine import CalamineWorkbook

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    names = [name for name in workbook.sheet_names if wanted is None or name.casefold() == wanted.casefold()]
    if not names:
        raise InputError(f'has no sheet "{wanted}"; its sheets are {", ".join(workbook.sheet_names)}')
    room = MAX_CELLS
    for name in names:
        sheet = workbook.get_sheet_by_name(name)
        if (room := room - sheet.height * sheet.width) < 0:
            raise InputError(
                f'spans over {MAX_CELLS:,} cells, which is the limit; sheet "{name}" has {sheet.height:,} rows of '
                f"{sheet.width:,} columns, so look for a stray cell far from its table"
            )
        numbered = enumerate(sheet.iter_rows() if sheet.start else (), 1)
        rows = ((number, [*map(_cell, cells)]) for number, cells in numbered if cells.count("") < len(cells))
        filled = (row for row in rows if row[1].count("") < len(row[1]))
        while batch := list(islice(filled, _BATCH)):
            yield name, batch
        del sheet, numbered  # before the next is loaded


def _within_limits(batches: Iterator[tuple[str, list[_Row]]]) -> Iterator[tuple[str, list[_Row]]]:
    room = MAX_SHEET_TEXT
    for name, rows in batches:
        if (room := room - sum(len(cell) for _, cells in rows for cell in cells if isinstance(cell, str))) < 0:
            raise InputError(f"holds over {MAX_SHEET_TEXT:,} characters of text, which is the limit")
        yield name, rows


def _cell(value: object) -> _Cell:
    if isinstance(value, bool | str):
        return str(value).strip()[:_LONGEST_CELL]
    return value if isinstance(value, date | time | timedelta) else float(value)  # type: ignore[arg-type]


if __name__ == "__main__":
    sys.exit(main())
