"""Runs as events. `elapsed` lets runs that are sent one by one add up, and the id makes a second sending harmless."""

import hashlib
import time
from collections.abc import Iterator
from pathlib import Path

from msgspec import structs

from monitor.errors import InputError
from monitor.sources.reading.contents import Contents, Events, Part
from monitor.sources.reading.hints import Hints
from monitor.sources.test_reports.breakdown import fitted
from monitor.sources.test_reports.formats.table import JUNIT
from monitor.sources.test_reports.run import Run
from monitor.tracking import units
from monitor.tracking.decoding import MAX_EVENT_BYTES, from_mapping
from monitor.tracking.event import MAX_COUNT, Event, encode
from monitor.wording import counted

_SPARE_BYTES = 8192
"""For what an event gains later: its component, its campaign, its times."""
_COUNT_TESTS = "count tests as the exposure with --test-exposure tests"


def as_contents(runs: list[Run], name: str, hints: Hints) -> Contents:
    by_time = hints.test_exposure == "time"
    untimed = [run for run in runs if by_time and run.counted.tests and not run.counted.seconds]
    if untimed and not any(run.counted.seconds for run in runs):
        raise InputError(f"the tests have no times; {_COUNT_TESTS}")
    if hints.time_unit and all(run.format != JUNIT for run in runs):
        raise InputError(f"--time-unit: {runs[0].format.name} has a unit of its own, so leave the flag out")

    events = Events((run.name, event) for run in runs for event in _events(run, hints))
    tests = sum(run.counted.tests for run in runs)
    how = (
        f"{', '.join(dict.fromkeys(run.format.name for run in runs))}, {counted(len(runs), 'report')} with "
        f"{counted(tests, 'test')} run; exposure is {'test time, in s' if by_time else 'the number of tests'}"
    )
    if copies := len(runs) - len({run.digest for run in runs}):
        how += f"; {counted(copies, 'report')} identical to another, and counted once"
    notes = [f"{run.name} has no times, so only its failures count; or {_COUNT_TESTS}" for run in untimed]
    notes += [f"in {run.name}, {note}" for run in runs for note in run.counted.notes]
    return Contents([Part(name, events, how, "s" if by_time else "tests")], notes)


def _events(run: Run, hints: Hints) -> Iterator[Event]:
    count = run.counted
    unit = hints.time_unit if run.format == JUNIT and hints.time_unit else "s"
    own_id = f"{hints.run_id or ('junit' if run.format == JUNIT else 'report')}/{run.digest}"

    def interval(identity: str, failures: int, elapsed: float = 0) -> Event:
        # The component is not the file's name, which may differ from run to run.
        fields = {"component": "tests", "type": "interval", "id": identity, "count": failures, "elapsed": elapsed}
        return from_mapping(fields | {"test_run": count.outline})

    exposure = units.convert(count.seconds, unit, "s") if hints.test_exposure == "time" else count.tests
    event = interval(own_id, min(count.failures, MAX_COUNT), exposure)
    room = MAX_EVENT_BYTES - _SPARE_BYTES - len(encode(event))
    yield structs.replace(event, breakdown=fitted(count.breakdown, room) or None)
    for done in range(MAX_COUNT, count.failures, MAX_COUNT):
        yield interval(f"{own_id}/{done}", min(count.failures - done, MAX_COUNT))
    if run.is_broken and count.started is None and not hints.run_id:
        # An earlier run may have left the very same report, so the news also goes in an event that counts nothing.
        yield interval(f"{own_id}/{_writing(run.path)}", 0)


def _writing(path: Path) -> str:
    """Tells a file that was written anew from one that is only sent again."""
    try:
        mark = (str(path.resolve()), path.stat().st_mtime_ns)
    except OSError:  # standard input
        mark = ("", time.time_ns())
    return hashlib.sha256(ascii(mark).encode()).hexdigest()[:16]
