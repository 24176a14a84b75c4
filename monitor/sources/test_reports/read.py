"""From a report's bytes, or a folder's runs, to events."""

from pathlib import Path

from msgspec import structs

from monitor.errors import InputError
from monitor.sources.reading.contents import Contents, Progress
from monitor.sources.reading.hints import Hints
from monitor.sources.test_reports.document import Document
from monitor.sources.test_reports.elements import root_of
from monitor.sources.test_reports.formats.table import NAMES, TAP, format_of
from monitor.sources.test_reports.intervals import as_contents
from monitor.sources.test_reports.outline import NO_TESTS
from monitor.sources.test_reports.overlap import without_overlap
from monitor.sources.test_reports.run import Run, read_run
from monitor.tracking.event import TestRun


def read_report(raw: bytes, name: str, path: Path, hints: Hints, progress: Progress) -> Contents | None:
    """None if it is neither a test report nor XML."""
    document = Document(raw, hints.encoding, progress)
    if kind := format_of(document.head):
        return as_contents([read_run(document, kind, path.name, path, hints)], name, hints)
    if root := root_of(document.head):
        raise InputError(f"is XML, but its root <{root.split()[0].rstrip('/')[:60]}> is not that of a report ({NAMES})")
    if document.head.startswith("<"):
        raise InputError("is not valid XML: no root element was found at its start")
    return None


def join_runs(runs: list[Run], name: str, hints: Hints) -> Contents:
    """A folder's reports, in the order of their times if all have one."""
    runs, notes = without_overlap(runs)
    if all(run.counted.started is not None for run in runs):
        runs.sort(key=lambda run: run.counted.started or 0)
    # TAP names no script, so a later one with like descriptions would pass for a second, whole run.
    runs.sort(key=lambda run: run.format == TAP and run.is_broken)
    if not any(run.counted.outline for run in runs):  # one class may have no tests, but not all
        empty = structs.replace(runs[-1].counted, started=None, outline=TestRun(broken=NO_TESTS))
        runs[-1] = runs[-1]._replace(counted=empty)
    contents = as_contents(runs, name, hints)
    contents.notes[:0] = notes
    return contents
