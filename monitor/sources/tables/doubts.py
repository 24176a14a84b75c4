"""Whatever could change the result is used, or shown to be harmless, or asked about. This is for what was not used."""

import numpy as np

from monitor.sources.reading.hints import Hints
from monitor.sources.reading.question import Question, answer
from monitor.sources.tables.filters import listed, values_of
from monitor.sources.tables.grid import as_text
from monitor.sources.tables.measures import Measure, Measures
from monitor.sources.tables.numbers import sampled
from monitor.sources.tables.outcomes import Outcomes, answers_for, meanings
from monitor.sources.tables.table import Column, Table
from monitor.sources.tables.unnamed import ABOUT_FAILURES, as_counts, as_time, is_numbering
from monitor.sources.tables.vocabulary import DISMISSED, FAILED, NO, NOT_BUGS, PASSED, WORKFLOW, YES

_STATUS = (
    "(system|issue|workitem|ticket|event|test|run|build|job|row|record|end)?(status|state|type|kind|result|outcome)"
    "|tracker|event|conclusion|verdict|(exit|return)(code|status)?|rc|(is|right)?(cens|censor|censored|suspended)"
    "|(is|has)?(pass|passed|ok|success|successful|succeeded|survived|fail|failed|failure)"
)
_QUANTITY = "n|qty|quantity|freq|frequency|events|hits|times|timesseen|numberinstate"
_NO_MEASURE = (
    "(.*(id|key|code|version)|.+number|line|pid|port|seed|year|build|run|job|test|votes|watchers|comments|(story)?points"
    "|downtime|m?ttr|(repair|fix).*|cost|temp|temperature)"
)
_NAMED = 8
_LONGEST_SUM = 100


def settle_doubts(table: Table, hints: Hints, measures: Measures, outcomes: Outcomes | None) -> None:
    if not measures.axes and hints.times != "none":
        _ask_for_time(table)
    unused = [column for column in table.unused() if column.sample]
    _ask_if_summed(unused, measures)
    for column in unused:
        if hints.result_column != "none":
            _ask_if_status(table, column, measures, outcomes)
        _ask_if_mixed_tickets(column)
    for column in unused:
        if column.looks_numeric and _could_measure(table, column, hints, measures, outcomes):
            _ask_about_numbers(column, unused, measures)
    if unused := [*unused, *(each for each in table.settled if not table.role(each))]:
        more = f" and {len(unused) - _NAMED:,} more" if len(unused) > _NAMED else ""
        table.remarks.append(f"not used: {', '.join(each.label for each in unused[:_NAMED])}{more}")


def _ask_for_time(table: Table) -> None:
    """Counts alone are taken as one unit of time each, unless some column could say otherwise."""
    others = [each for each in table.unused() if len(each.words) > 1 or each.looks_numeric]
    if any(not is_numbering(each) for each in others):
        answers = [*as_time(others), answer("each row is one unit of time", times="none")]
        raise Question("has counts of failures, but no column that is known to hold the time", answers)


def _ask_if_summed(unused: list[Column], measures: Measures) -> None:
    """A last row such as "Q1" or "All rigs" would count the rows above it twice."""
    added = [each for each in (*measures.axes, *measures.tallies) if each.role in ("gaps", "counts")]
    name = next((each for each in unused if not each.looks_numeric), None)
    if name is None or len(added) < 2 or added[0].column.chosen:
        return
    for size in range(2, min(len(name), _LONGEST_SUM)):
        if all(np.isclose(each.values[-size - 1 : -1].sum(), each.values[-1]) for each in added):
            without = answer("it is their total", where=f"{name.argument}!={as_text(name[-1])}")
            raise name.error(-1, f"has the sums of the {size} rows above", without, added[0].chosen("that is chance"))


def _ask_if_status(table: Table, column: Column, measures: Measures, outcomes: Outcomes | None) -> None:
    words = column.words.keys() - {""}
    is_named = column.is_called(_STATUS)
    is_flag = words <= YES | NO and len(column.words) > 1
    if not is_named and not (len(words) > 1 and words <= FAILED | PASSED and words & FAILED and words & PASSED):
        if not is_flag or outcomes or _is_tracker(table, measures):
            return
    elif words & (WORKFLOW | DISMISSED | NOT_BUGS) and not words & PASSED and not (outcomes and words & FAILED):
        return  # tickets, whose states each team names as it likes
    elif not words or (words <= FAILED and not outcomes):
        return
    if measures.tallies and not (outcomes and outcomes.is_own_format):
        return  # the counts say what failed
    if outcomes and (outcomes.column.chosen or _adds_no_failure(column, outcomes)):
        return
    raise Question(
        f"column {column.label} ({listed(column.words)}) may tell which rows are failures",
        [*answers_for(column), answer(f"{column.label} is not about that", ignore_column=column.argument)],
    )


def _adds_no_failure(column: Column, outcomes: Outcomes) -> bool:
    """Of unknown words, that holds if there is only one, or if none is found on both a failure and a pass."""
    if types := meanings(column):
        stated = (types[text.casefold()] for text in column.texts())
        return all(kind != "failure" or outcomes[row] == "failure" for row, kind in enumerate(stated))
    if len(column.words) == 1:
        return True
    kinds: dict[str, str] = {}
    pairs = ((text, outcomes[row]) for row, text in enumerate(column.texts()))
    return column.words.total() == len(column) and all(kinds.setdefault(text, kind) == kind for text, kind in pairs)


def _ask_if_mixed_tickets(column: Column) -> None:
    if column.is_called("pullrequest"):
        answers = [
            answer("pull requests are not failures", where=f"{column.argument}="),
            answer("they are", ignore_column=column.argument),
        ]
        raise Question("some rows are pull requests", answers)
    if not column.is_called(f"{_STATUS}|.*(type|labels?|tags?|category|class|resolution|reason|keywords)|"):
        return
    values = values_of(column)
    kinds = {value: value.replace(":", "/").rpartition("/")[2].strip() for value in values}  # "kind/bug", "type: bug"
    bugs = [value for value in values if kinds[value] in FAILED and len(value) > 2]
    others = [value for value in values if kinds[value] in NOT_BUGS | DISMISSED]
    is_labels = column.is_called(".*(labels?|tags?)")
    if not others and not (is_labels and bugs and any(not any(bug in word for bug in bugs) for word in column.words)):
        return
    answers = [answer(f"only {listed(bugs)} is a failure", where=f"{column.argument}={','.join(bugs)}")] * bool(bugs)
    if others:
        answers.append(answer(f"all but {listed(others)} are failures", where=f"{column.argument}!={','.join(others)}"))
    raise Question(
        f"column {column.label} ({listed(values)}) shows that some rows may not be failures",
        [*answers, answer("every row is a failure", ignore_column=column.argument)],
    )


def _could_measure(table: Table, column: Column, hints: Hints, measures: Measures, outcomes: Outcomes | None) -> bool:
    """Whether the numbers could be the real failures, or the real time."""
    used = [*measures.axes, *measures.tallies]
    values = sampled(column)
    if (outcomes and outcomes.is_own_format) or any(_follows_from(values, each) for each in used):
        return False
    is_whole = bool((values == np.round(values)).all())
    if is_whole and not column.is_called(_NO_MEASURE) and column.is_called(f"{ABOUT_FAILURES}|{_QUANTITY}"):
        is_settled = (
            hints.counts or hints.cumulative_counts or column.words.keys() == {"0" if measures.tallies else "1"}
        )
        return not is_settled and not (is_numbering(column) and column.is_called("n"))
    if any(each.column.chosen for each in used) or hints.counts == "none" or hints.times == "none":
        return False  # the user has looked at the columns
    if [each.column.heading for each in used] == ["T", "FC"]:
        return False  # the format of C-SFRAT, whose other columns are covariates
    if column.is_called(_NO_MEASURE) or is_numbering(column) or _is_tracker(table, measures):
        return False
    if measures.axes and measures.axes[0].role in ("gaps", "times") and (measures.tallies or outcomes):
        return is_whole and bool(measures.tallies) and len(column.words) > 1
    return is_whole or not measures.axes or measures.axes[0].role in ("vague", "dates")


def _follows_from(values: np.ndarray, measure: Measure) -> bool:
    """Whether they are the measure again: in another unit, added up, or as differences."""
    own = measure.values[: len(values)]
    if len(values) < 3 or not values.any():
        return False
    with np.errstate(all="ignore"):
        forms = (own, np.cumsum(own), np.diff(own, prepend=0.0))
        scales = [
            1.0 if measure.role in ("counts", "cumulative_counts") else values.sum() / form.sum() for form in forms
        ]
        return any(np.allclose(form * scale, values, rtol=0.01) for form, scale in zip(forms, scales, strict=True))


def _is_tracker(table: Table, measures: Measures) -> bool:
    """Then a row is one ticket, whatever its numbers are."""
    return measures.is_dated and not measures.tallies and "message" in table.roles


def _ask_about_numbers(column: Column, unused: list[Column], measures: Measures) -> None:
    counts = as_counts(column)
    is_about_failures = column.is_called(f"{ABOUT_FAILURES}|{_QUANTITY}")
    if measures.tallies:
        as_it_is = measures.tallies[0].chosen(f"{measures.tallies[0].column.label} is all the failures")
    else:
        as_it_is = answer("no column holds counts", counts="none")
    rivals = [each for each in unused if each is not column and each.is_called(ABOUT_FAILURES)][:2]
    raise Question(
        f"column {column.label} may hold {'counts of failures' if counts else 'the time'}",
        [*counts, as_it_is, *(answer for each in rivals for answer in as_counts(each)[:1])]
        + ([] if is_about_failures else as_time([column])),
    )
