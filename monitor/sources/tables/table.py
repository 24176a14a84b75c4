"""A table: some rows of a grid, and what each column is."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import islice

from monitor.errors import InputError
from monitor.sources.reading.question import Answer, Question
from monitor.sources.tables.grid import Cell, Grid, Rows, as_text
from monitor.sources.tables.headings import Role, letters_of

_NUMERIC = re.compile(r"[-+]?(?=[\d.,'\s]*?\d)[\d.,'\s]++(e[-+]?\d+)?", re.IGNORECASE)
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d|\d\d?[-/. ](\d\d?|[A-Za-z]{3})[-/. ]\d{4}|\d\d?/(\d\d?|[A-Za-z]{3})/\d\d")
_SAMPLE = 50
_MOST_WORDS = 1000


class NoTableError(InputError):
    """Nothing here looks like data."""


@dataclass(eq=False)
class Column:
    grid: Grid
    rows: Rows
    heading: str
    position: int
    argument: str
    """How a flag would name it."""
    unit: str = ""
    chosen: bool = False
    """A flag named it, so it needs no second-guessing."""

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Cell]:
        return self.grid.cells(self.rows, self.position - 1)

    def __getitem__(self, index: int) -> Cell:
        return self.grid.cell(int(self.rows[index]), self.position - 1)

    @property
    def label(self) -> str:
        return f'"{self.heading[:60]}"' if self.heading else str(self.position)

    def is_called(self, pattern: str) -> bool:
        return bool(re.fullmatch(pattern, letters_of(self.heading)))

    def texts(self) -> Iterator[str]:
        return map(as_text, self)

    @cached_property
    def sample(self) -> list[Cell]:
        """The first cells that are not empty."""
        return list(islice((cell for cell in self if cell != ""), _SAMPLE))

    @cached_property
    def words(self) -> Counter[str]:
        """Its values in lower case, with how often each occurs. Of very many, only the first."""
        counts: Counter[str] = Counter()
        for text in self.texts():
            if len(counts) < _MOST_WORDS or text.casefold() in counts:
                counts[text.casefold()] += 1
        return counts

    @property
    def looks_numeric(self) -> bool:
        return sum(map(is_numeric, self.sample)) >= len(self.sample) / 4

    @property
    def looks_dated(self) -> bool:
        return all(isinstance(cell, date) or _DATE.match(as_text(cell)) for cell in islice(self, _SAMPLE))

    def number(self, index: int) -> int:
        """Of the row, in the file."""
        return self.grid.number(int(self.rows[index]))

    def error(self, index: int, cause: str, *answers: Answer) -> InputError:
        value = "the cell" if self[index] == "" else f'"{as_text(self[index])[:60]}"'
        message = f"row {self.number(index)}, column {self.label}: {value} {cause}"
        return Question(message, answers) if answers else InputError(message)


@dataclass
class Table:
    grid: Grid
    rows: Rows
    columns: list[Column]
    description: list[str]
    """The free text above and below it."""
    remarks: list[str] = field(default_factory=list)
    """How it was read, for the user."""
    roles: dict[Role, list[Column]] = field(default_factory=dict)
    settled: list[Column] = field(default_factory=list)
    """Columns without a role that the user has spoken of."""

    def first(self, role: Role) -> Column | None:
        return next(iter(self.roles.get(role, [])), None)

    def role(self, column: Column) -> Role | None:
        return next((role for role, columns in self.roles.items() if column in columns), None)

    def release(self, column: Column) -> None:
        """Takes away its role."""
        kept = {role: [each for each in columns if each is not column] for role, columns in self.roles.items()}
        self.roles = {role: columns for role, columns in kept.items() if columns}

    def unused(self) -> list[Column]:
        used = {*self.settled, *(column for columns in self.roles.values() for column in columns)}
        return [column for column in self.columns if column not in used]

    def named(self, name: str, flag: str) -> Column:
        found = [
            each
            for each in self.columns
            if name.casefold() in (each.heading.casefold(), each.heading.casefold().lstrip("# "), str(each.position))
        ]
        if len(found) != 1:
            raise InputError(
                f'has {"several columns" if found else "no column"} "{name}" for {flag}; its columns are {self.listed}'
            )
        return found[0]

    @property
    def listed(self) -> str:
        return ", ".join(column.label for column in self.columns[:40])

    def keep(self, rows: Rows) -> None:
        self.rows = rows
        for column in self.columns:
            column.rows = rows
            for cached in ("sample", "words"):
                vars(column).pop(cached, None)


def is_numeric(cell: Cell) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and len(cell) < 100 and bool(_NUMERIC.fullmatch(cell)))
