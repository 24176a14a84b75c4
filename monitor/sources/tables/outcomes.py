"""Which rows are failures."""

from dataclasses import dataclass
from typing import get_args

from monitor.errors import InputError
from monitor.sources.reading.hints import Hints
from monitor.sources.reading.question import Answer, Question, answer
from monitor.sources.tables.filters import items_of, listed, resembles
from monitor.sources.tables.grid import as_text
from monitor.sources.tables.table import Column, Table
from monitor.sources.tables.vocabulary import CENSORED, FAILED, NO, PASSED, STOPPED, YES
from monitor.tracking.event import EventType

_ONE_FAILS = "status|state|event|delta|(is|has)?(fail|failed|failure|error|crash|crashed)"
_TRUE_FAILS = "event|(is|has)?(fail|failed|failure|error|crash|crashed)"
_TRUE_PASSES = "(is|right)?(pass|passed|ok|success|successful|succeeded|cens|censor|censored|suspended|survived)"
_EXIT_CODE = "(exit|return)(code|status)?|rc"
_OWN_TYPES = frozenset(get_args(EventType))


@dataclass
class Outcomes:
    column: Column
    types: dict[str, str]
    """The type of event that each word stands for."""
    is_own_format: bool = False
    """The table is a list of our own events."""

    def __getitem__(self, row: int) -> str:
        return self.types.get(as_text(self.column[row]).casefold(), "failure")

    @property
    def ends(self) -> int:
        """How many rows may end a unit's observation."""
        words = self.column.words
        return sum(words[word] for word in words.keys() & (CENSORED | YES | NO) if self.types[word] != "failure")


def read_outcomes(table: Table, hints: Hints) -> Outcomes | None:
    """None if every row is a failure, or a count of them."""
    typed, candidates = table.first("type"), [*table.roles.get("result", []), *table.roles.get("type", [])]
    if hints.failure_values is not None:
        outcomes = _as_told(table, next(iter(candidates), None), items_of(hints.failure_values))
    elif typed and typed.words.keys() & _OWN_TYPES - {"failure"}:
        _refuse_unknown(typed, _OWN_TYPES | {""}, f"is none of {', '.join(get_args(EventType))}")
        outcomes = Outcomes(typed, {word: word or "failure" for word in typed.words}, is_own_format=True)
    elif column := next((each for each in candidates if each.chosen or each.words.keys() & PASSED), None):
        outcomes = _by_usage(column)
    else:
        outcomes = None
    for each in candidates:
        if not outcomes or each is not outcomes.column:
            table.release(each)
    if outcomes:
        others = [word for word, kind in outcomes.types.items() if kind != "failure"]
        which = f": all but {listed(others)}" if others and not outcomes.is_own_format else ""
        table.remarks.append(f"column {outcomes.column.label} tells which rows are failures{which}")
    return outcomes


def answers_for(column: Column) -> list[Answer]:
    """The ways to read it as results, the likeliest first."""
    if meanings(column):
        return [answer(f"{column.label} tells which rows are failures", result_column=column.argument)]
    words = list(column.words)
    unsure = [word for word in words if word not in PASSED and word]
    choices = [[word for word in words if word in FAILED]] * bool(column.words.keys() & FAILED - NO)
    choices += [unsure] if unsure != words or choices else [[word] for word in sorted(words, reverse=True)[:3]]
    answers = [
        answer(f"only {listed(each)} means a failure", result_column=column.argument, failure_values=",".join(each))
        for at, each in enumerate(choices)
        if each and each != words and each not in choices[:at]
    ]
    if stopped := [word for word in words if word in STOPPED]:
        answers.insert(
            0, answer(f"{listed(stopped)} rows tested nothing", where=f"{column.argument}!={','.join(stopped)}")
        )
    return answers


def _by_usage(column: Column) -> Outcomes:
    if types := meanings(column):
        return Outcomes(column, types)
    answers = [*answers_for(column), answer("every row is a failure", result_column="none")]
    if column.words.keys() <= YES | NO:
        raise Question(f"column {column.label} does not say which of {listed(column.words)} is a failure", answers)
    _refuse_unknown(column, FAILED | PASSED, "is not known as a pass or as a failure", *answers)
    raise InputError(f"column {column.label} has too many values to hold results")


def meanings(column: Column) -> dict[str, str] | None:
    """None if a word is unknown, or could go either way."""
    words = column.words.keys()
    if column.is_called(_EXIT_CODE) and all(word.removeprefix("-").isdecimal() for word in words):
        failed = words - {"0"}
    elif words <= YES | NO and column.is_called(_TRUE_PASSES):
        failed = words & NO
    elif words <= YES | NO and column.is_called(_ONE_FAILS if words <= {"0", "1"} else _TRUE_FAILS):
        failed = words & YES
    elif words <= FAILED | PASSED:
        failed = words & FAILED
    else:
        return None
    return {word: "failure" if word in failed else "progress" for word in words}


def _as_told(table: Table, column: Column | None, failed: set[str]) -> Outcomes:
    if column is None:
        few_valued = [each for each in table.columns if each.words.keys() & failed]
        answers = (answer(f"they are in {each.label}", result_column=each.argument) for each in few_valued)
        raise Question("--failure-values needs a column of results", answers)
    if column.words.total() < len(column):
        raise InputError(f"--failure-values: column {column.label} has too many values to hold results")
    types = {word: "failure" if items_of(word) & failed else "progress" for word in column.words}
    # A slip in the flag or in a cell would turn failures into passes.
    for word in (word for word in types if types[word] == "progress" and resembles(word, failed)):
        both = answer("it is a failure too", failure_values=",".join([*sorted(failed), word]))
        _refuse_unknown(column, types.keys() - {word}, "is nearly one of the --failure-values", both)
    opposite = NO if failed <= YES else YES if failed <= NO else PASSED
    if "failure" not in types.values() and not types.keys() <= opposite:
        raise InputError(f"--failure-values: column {column.label} has none of them; it has {listed(types)}")
    return Outcomes(column, types)


def _refuse_unknown(column: Column, known: frozenset[str] | set[str], cause: str, *answers: Answer) -> None:
    for index, text in enumerate(column.texts()):
        if text.casefold() not in known:
            raise column.error(index, cause, *answers)
