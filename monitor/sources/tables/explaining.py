"""How a table was read, for the user to check."""

from monitor.sources.tables.grid import as_text
from monitor.sources.tables.headings import Role
from monitor.sources.tables.measures import Measures
from monitor.sources.tables.table import Table
from monitor.wording import counted

_MEANINGS = {
    "gaps": "times between failures",
    "times": "cumulative failure times",
    "vague": "cumulative failure times",
    "dates": "dates of failures, with exposure counted from the first",
    "counts": "failures per interval",
    "cumulative_counts": "cumulative failures",
}
_BESIDE_COUNTS = {"gaps": "their lengths", "times": "their ends", "vague": "their ends", "dates": "their dates"}
_SHORT: dict[Role | None, str] = {None: "not used", "vague": "times", "cumulative_counts": "cumulative counts"}
_ROWS, _COLUMNS, _WIDTH = 3, 10, 24


def in_a_line(table: Table, measures: Measures, unit: str) -> str:
    meanings = _MEANINGS | (_BESIDE_COUNTS if measures.tallies else {})
    used = [f"column {each.column.label} as {meanings[each.role]}" for each in measures.tallies[:1] + measures.axes[:1]]
    if not measures.axes:
        used.append("each interval 1 long")
    size = counted(len(table.rows), "row")
    return "; ".join([f"{table.grid.form}, {size}", ", ".join(used) + (f", in {unit}" if unit else ""), *table.remarks])


def first_rows(table: Table, cause: str) -> list[list[str]]:
    """Under their headings and roles. Of a wide table, the columns that are used or in question come first."""
    telling = sorted(table.columns, key=lambda each: not table.role(each) and each.label not in cause)
    columns = sorted(telling[:_COLUMNS], key=lambda each: each.position)
    rows = [
        ["row", *(each.heading or str(each.position) for each in columns)],
        ["", *(f"({_SHORT.get(table.role(each), table.role(each))})" for each in columns)],
        *([str(columns[0].number(n)), *(as_text(each[n]) for each in columns)] for n in range(len(table.rows))[:_ROWS]),
    ]
    return [[cell if len(cell) <= _WIDTH else cell[: _WIDTH - 1] + "…" for cell in row] for row in rows]
