"""What each row of a table belongs to, and whether it is a failure."""

import unicodedata
from typing import get_args

from monitor.sources.tables.headings import Role
from monitor.sources.tables.table import Column, Table, as_text
from monitor.tracking.event import EventType

_RESULTS = {
    **dict.fromkeys(("fail", "failed", "failure", "error", "crash", "crashed"), "failure"),
    **dict.fromkeys(("pass", "passed", "ok", "success", "censored", "suspended", "skip", "skipped"), "progress"),
}


def event_types(table: Table) -> tuple[list[str] | None, bool]:
    """A column that says which rows are failures, and whether it does so in the words of our own events."""
    for role, meanings in (
        ("type", {kind: kind for kind in get_args(EventType)}),
        ("result", _RESULTS),
        ("type", _RESULTS),
    ):
        column = table.first("type" if role == "type" else "result")
        words = [as_text(cell).lower() for cell in column.cells] if column else []
        if column and any(meanings.get(word, "failure") != "failure" for word in words):
            for index, word in enumerate(words):
                if word not in meanings and (word or meanings is _RESULTS):
                    raise column.error(
                        index, f"is none of {', '.join(meanings)}; if every row is a failure, use --result-column none"
                    )
            table.remarks.append(f"column {column.label} tells which rows are failures")
            return [meanings.get(word, "failure") for word in words], meanings is not _RESULTS
    return None, False


def row_labels(table: Table, component: str, own_format: bool) -> dict[Role, list[str]]:
    fallbacks: dict[Role, str] = {
        "component": component,
        "campaign": "default",
        "source": "",
        "id": "",
        "signature": "",
    }
    labels = {}
    for role, fallback in fallbacks.items():
        column = table.first(role)
        # In someone else's table, a "source" or an "id" need not mean what ours does.
        foreign = column and not (own_format or column.chosen) and column.heading.lower() in ("source", "id")
        if column is None or foreign:
            labels[role] = [fallback] * len(table.columns[0].rows)
            continue
        labels[role] = [as_text(cell) for cell in column.cells]
        if "" in labels[role] and (role == "component" or (role == "campaign" and not own_format)):
            raise column.error(labels[role].index(""), "is empty")
        if role in ("component", "campaign") and not column.chosen:
            _refuse_near_twins(column, labels[role], role)
        table.remarks.append(f"{role} from column {column.label}")
    return labels


def _refuse_near_twins(column: Column, names: list[str], role: str) -> None:
    """A name that was typed in two ways would split a campaign, and make each half look better."""
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(names):
        first = spellings.setdefault(
            " ".join(unicodedata.normalize("NFKC", name).casefold().strip(".,;").split()), name
        )
        if first != name:
            raise column.error(
                names.index(name),
                f'is nearly "{first}" of row {column.rows[names.index(first)]}; make them the same, '
                f"or keep them apart with --{role}-column {column.argument}",
            )
