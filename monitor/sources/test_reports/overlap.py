"""A folder may tell of one run twice: in a merged report beside its parts, or in two formats."""

from collections import defaultdict

from monitor.sources.test_reports.formats.table import JUNIT
from monitor.sources.test_reports.run import Run

_SAME_START = 2.0
"""Seconds. Some formats leave out the fraction."""
_SAME_DAY = 24 * 3600
"""Some leave out the time zone, and a converter may write its own time."""
_TELLING = 10
"""Tests."""


def without_overlap(runs: list[Run]) -> tuple[list[Run], list[str]]:
    """The runs to count, and notes on the others. Exact copies stay, as their ids make them count once."""
    distinct = list({run.digest: run for run in reversed(runs)}.values())[::-1]
    repeats = _merged(distinct)
    again, doubts = _in_other_formats([run for run in distinct if run.digest not in repeats])
    repeats |= again
    return [run for run in runs if run.digest not in repeats], [*repeats.values(), *doubts]


def _merged(runs: list[Run]) -> dict[str, str]:
    """The parts are kept if they are all there, since they may have been sent before they were merged."""
    repeats: dict[str, str] = {}
    owners: dict[int, Run] = {}
    for run in sorted(runs, key=lambda run: len(run.counted.prints)):
        prints = set(run.counted.prints)
        found = {owners[each].digest: owners[each] for each in prints if each in owners}
        parts = [part for part in found.values() if part.digest not in repeats and _is_part(part, run, prints)]
        is_covered = sum(len(part.counted.prints) for part in parts) == len(run.counted.prints)
        if parts and is_covered and sum(part.counted.failures for part in parts) >= run.counted.failures:
            repeats[run.digest] = f"passed over {run.name}, which only merges other reports"
            continue
        repeats |= {part.digest: f"passed over {part.name}, which is merged into {run.name}" for part in parts}
        owners |= dict.fromkeys(prints - {0}, run)
    return repeats


def _is_part(part: Run, whole: Run, prints: set[int]) -> bool:
    own = part.counted.prints
    is_less_or_dated = len(own) < len(whole.counted.prints) or part.counted.started is not None
    return is_less_or_dated and 0 not in own and prints.issuperset(own)


def _in_other_formats(runs: list[Run]) -> tuple[dict[str, str], list[str]]:
    """Of reports with the same tests and outcomes, those in the commonest format are kept."""
    repeats, doubts = {}, []
    alike: defaultdict[tuple[int, int, bool], dict[str, list[Run]]] = defaultdict(dict)
    for run in sorted(runs, key=lambda run: run.counted.started or 0):
        if run.counted.tests:
            key = (run.counted.likeness, run.counted.failures, run.is_broken)
            alike[key].setdefault(run.format.name, []).append(run)
    for formats in alike.values():
        kept, *others = sorted(formats.values(), key=_preference, reverse=True)
        for run, twin in (pair for each in others for pair in zip(each, kept, strict=False)):
            if _is_one_run(run, twin):
                repeats[run.digest] = f"passed over {run.name}, which is the run of {twin.name} in another format"
            else:
                doubts.append(f"{run.name} and {twin.name} have the same results; if they are one run, leave one out")
    return repeats, doubts


def _preference(runs: list[Run]) -> tuple[int, bool, bool]:
    return len(runs), runs[0].counted.seconds > 0, runs[0].format == JUNIT


def _is_one_run(run: Run, twin: Run) -> bool:
    apart = abs(run.counted.started - twin.counted.started) if run.counted.started and twin.counted.started else None
    if run.counted.failures and run.counted.tests < _TELLING:  # they may agree by chance, and a failure would be lost
        return apart is not None and apart <= _SAME_START
    return apart is None or apart <= _SAME_DAY
