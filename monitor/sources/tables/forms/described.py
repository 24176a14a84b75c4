"""Columns of numbers under free text, as in the data files of Lyu's Handbook of Software Reliability Engineering.

The text may name the columns, in a legend ("Column1: Failure Number") or in a header. Its sentences never do.
"""

import re
from collections.abc import Iterator
from itertools import islice

from monitor.errors import InputError
from monitor.sources.tables.forms.delimited import lines_of, split
from monitor.sources.tables.grid import LOOK_WITHIN, Grid
from monitor.sources.tables.headings import known_headings, role_of
from monitor.tracking.units import time_unit

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_LEGEND = re.compile(r"[#\s]*col(?:umn|\.)?\s?(\d{1,2})\s?[:=-]\s*(\S.*)", re.IGNORECASE)
_RULE = re.compile(r"[-=_*#+\s]*[-=_*]{2}[-=_*#+\s]*")
_PROSE = re.compile(r"\b(the|an?|is|was|were|are|and|for|from|with|this|these|some)\b|\w{4}\.\s*$", re.IGNORECASE)
_LONGEST_LINE = 500


def described_grid(text: str) -> Grid | None:
    """None if the text is no such table."""
    head = [line.rstrip() for line in islice(lines_of(text), LOOK_WITHIN)]
    if any(len(line) > _LONGEST_LINE for line in head):
        return None
    legend = {int(found[1]): found[2] for line in head if (found := _LEGEND.fullmatch(line))}
    between = r"[\s,;]+" if legend else r"\s+"
    first = _first_of_block(head, between)
    above = [line for line in head[:first] if line]
    if not any(_RULE.fullmatch(line) or _LEGEND.fullmatch(line) or _is_prose(line) for line in above):
        return None

    def rows() -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(islice(lines_of(text), first, None), first + 1):
            if line.strip() and not _RULE.fullmatch(line[:_LONGEST_LINE]):
                yield number, re.split(between, line.strip())

    width = len(next(rows())[1])
    header = [legend.get(n + 1, "") for n in range(width)] if legend else _header(above, width)
    if max(legend, default=0) > width:
        raise InputError(f"its text names {max(legend)} columns, but row {first + 1} has {width}")
    grid = Grid("columns under a text", " ")
    period = next((n for n in range(1, width) if header and header == header[:n] * (width // n)), width)
    grid.header, grid.description = header[:period], above
    for start in range(0, width, period):  # a long table may be printed as several, side by side
        for number, cells in rows():
            grid.add(number, cells[start : start + period if start + period < width else None])
    return grid


def _first_of_block(head: list[str], between: str) -> int:
    """The first line that holds only numbers, and is followed by another or by nothing. 0 if there is none."""
    filled = [(at, re.split(between, line.strip())) for at, line in enumerate(head) if line]
    numeric = [all(map(_NUMBER.fullmatch, cells)) for _, cells in filled] + [True]
    return next((at for n, (at, _) in enumerate(filled) if numeric[n] and numeric[n + 1]), 0)


def _is_prose(line: str) -> bool:
    return len(line.split()) > 3 and not re.search(r"\t|\S\s\s+\S", line) and bool(_PROSE.search(line))


def _header(above: list[str], width: int) -> list[str]:
    """The best of the last lines that have a heading for each column. A heading may go on in the lines below."""
    lines = [line.lstrip("# ") for line in above if not _RULE.fullmatch(line)][-3:]
    candidates = [
        cells
        for line in reversed(lines)
        if not _is_prose(line)
        for cells in (re.split(r"\s{2,}|\t", line.strip()), split(line, " "))
        if len(cells) == width and known_headings(cells)
    ]
    # A line of units, such as "Days  Days", is not the header while there is a line of names.
    return max(candidates, key=lambda cells: sum(bool(role_of(c)) and not time_unit(c) for c in cells), default=[])
