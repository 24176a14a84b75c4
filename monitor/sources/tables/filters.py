"""`--where`: the rows to keep."""

import re
from collections.abc import Collection
from difflib import get_close_matches

import numpy as np

from monitor.errors import InputError
from monitor.sources.reading.hints import Hints
from monitor.sources.tables.table import Column, Table
from monitor.wording import counted

_CONDITION = re.compile(r"(.+?)\s*(!?=)(.*)", re.DOTALL)
_LISTED = 12


def filter_rows(table: Table, hints: Hints) -> None:
    """Every condition must hold."""
    kept = np.ones(len(table.rows), bool)
    for condition in hints.where:
        if not (parsed := _CONDITION.fullmatch(condition)):
            raise InputError(f'--where: write "{condition}" as COLUMN=VALUE,VALUE or as COLUMN!=VALUE,VALUE')
        column, wanted, found = table.named(parsed[1], "--where"), items_of(parsed[3]), set[str]()
        for index, text in enumerate(column.texts()):
            found |= (matched := wanted & items_of(text))
            kept[index] &= bool(matched) == (parsed[2] == "=")
        # A mistyped value would drop the very failures that it was meant to keep.
        if parsed[2] == "=" and (not found or (missing := _mistyped(wanted - found, column))):
            value = min(missing if found else wanted)
            raise InputError(f'--where: column {column.label} has no "{value}"; it has {listed(values_of(column))}')
        table.settled.append(column)
    if not kept.any():
        raise InputError("--where keeps no row")
    if hints.where:
        table.remarks.append(f"--where left out {counted(len(kept) - int(kept.sum()), 'row')}")
        table.keep(table.rows[kept])


def items_of(text: str) -> set[str]:
    """A cell may be a list, as labels are.

    >>> sorted(items_of("Bug, needs triage"))
    ['bug', 'needs triage']
    """
    return {item.strip() for item in re.split("[,;]", text.casefold())}


def values_of(column: Column) -> list[str]:
    return list(dict.fromkeys(item for word in column.words for item in sorted(items_of(word))))


def listed(values: Collection[str]) -> str:
    shown = ", ".join(f'"{value[:40]}"' for value in list(values)[:_LISTED])
    return shown + (" and more" if len(values) > _LISTED else "")


def resembles(word: str, others: Collection[str]) -> bool:
    """
    >>> resembles("faild", ["failed"]), resembles("passed", ["failed"]), resembles("p2", ["p1"])
    (True, False, False)
    """
    return len(word) > 2 and not re.search(r"\d", word) and bool(get_close_matches(word[:80], others, 1, 0.8))


def _mistyped(absent: set[str], column: Column) -> set[str]:
    return {value for value in absent if resembles(value, values_of(column))}
