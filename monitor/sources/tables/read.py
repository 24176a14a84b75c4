"""The ways in: a table as text, and the sheets of a workbook."""

import re
from collections.abc import Iterable

from monitor.errors import InputError
from monitor.sources.reading.contents import Contents, Progress
from monitor.sources.reading.hints import Hints
from monitor.sources.reading.text import decode_text
from monitor.sources.tables.casre import casre_grid
from monitor.sources.tables.grid import Grid, text_grid
from monitor.sources.tables.table import NoTableError, find_table
from monitor.sources.tables.tabular import read_table


def read_text(raw: bytes, name: str, stem: str, hints: Hints, progress: Progress) -> Contents:
    text, encoding = decode_text(raw, hints.encoding)
    grid = casre_grid(text) or text_grid(text)
    form = f"{grid.form}, {encoding}" if encoding else grid.form
    return Contents([read_table(find_table(grid, hints), hints, name, stem, form, progress)])


def read_sheets(grids: Iterable[Grid], name: str, stem: str, hints: Hints, progress: Progress) -> Contents:
    contents, errors = Contents([]), []
    for grid in grids:
        place = f'sheet "{grid.sheet}"'
        component = stem if re.fullmatch(r"(Sheet|Tabelle|Feuil|Hoja)1?", str(grid.sheet)) else str(grid.sheet)
        try:
            contents.parts.append(
                read_table(find_table(grid, hints), hints, f"{name}, {place}", component, grid.form, progress)
            )
        except InputError as error:
            errors.append(f"{place}: {error}")
            if isinstance(error, NoTableError):
                contents.notes.append(f"passed over {place}, which holds no failure data that was recognised")
            else:
                contents.refused.append(f"{name}, {errors[-1]}")
    if not contents.parts:
        raise InputError("; ".join(errors[:3]) or "has no rows of data")
    return contents
