"""Several units, each on a clock of its own, with a last row that ends its observation. Each is read as a source."""

from monitor.sources.reading.question import Answer, Question, answer
from monitor.sources.tables.measures import Measures
from monitor.sources.tables.numbers import is_sorted
from monitor.sources.tables.outcomes import Outcomes
from monitor.sources.tables.table import Column, Table
from monitor.tracking.clock import MAX_SOURCES

_UNIT = (
    "(unit|serial|system|machine|device|vehicle|asset|sample|specimen|engine|item|host|node|source|station|equipment)"
    "(id|no|nr|number|name)?|id|sn"
)


def find_units(table: Table, measures: Measures, outcomes: Outcomes | None) -> None:
    axis = measures.axes[0] if measures.axes else None
    if not outcomes or outcomes.is_own_format or not axis or axis.role in ("gaps", "dates") or outcomes.ends < 2:
        return
    if table.roles.keys() & {"source", "component", "campaign"}:
        return
    unit = next(iter(_candidates(table)), None)
    if unit and not is_sorted(axis.values) and _each_ends_once(unit, outcomes):
        table.release(unit)
        table.roles["source"] = [unit]
    elif not axis.column.chosen:
        lives = answer("each row is a unit of its own", gaps=axis.column.argument)
        raise Question(
            "several rows end an observation, so the times may be those of separate units",
            [*(as_sources(table) or [lives]), axis.chosen("all rows are on one clock")],
        )


def as_sources(table: Table) -> list[Answer]:
    if "source" in table.roles:
        return []
    return [answer(f"each {each.label} has its own clock", source_column=each.argument) for each in _candidates(table)]


def _candidates(table: Table) -> list[Column]:
    return [each for each in table.unused() if each.is_called(_UNIT) and 1 < len(each.words) <= MAX_SOURCES]


def _each_ends_once(unit: Column, outcomes: Outcomes) -> bool:
    """Whether no unit has a row after its end, and one that has no end has only its failure."""
    ended: dict[str, bool] = {}
    repeated = set()
    for row, name in enumerate(unit.texts()):
        if ended.get(name) or len(ended) > MAX_SOURCES:
            return False
        if name in ended:
            repeated.add(name)
        ended[name] = outcomes[row] != "failure"
    return all(ended[name] for name in repeated)
