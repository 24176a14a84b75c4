"""A folder of test reports, in any mix of formats and among other files."""

import os
import re
from pathlib import Path

from monitor.errors import InputError
from monitor.sources.files.loading import bytes_of
from monitor.sources.reading.contents import Contents, Progress
from monitor.sources.reading.hints import Hints
from monitor.sources.test_reports.document import HEAD_BYTES, Document
from monitor.sources.test_reports.elements import root_of
from monitor.sources.test_reports.formats.table import NAMES, Format, format_of
from monitor.sources.test_reports.limits import MAX_FILES, MAX_KEPT_BYTES, within
from monitor.sources.test_reports.read import join_runs
from monitor.sources.test_reports.run import Run, read_run

_OF_REPORTS = (".xml", ".trx", ".tap")
"""Such a file is refused if it cannot be read."""
_OF_OUTPUT = (".json", ".jsonl", ".ndjson", ".txt", ".log", ".out", "")
"""Such a file is read if it begins as a report. Any other, such as report.xml.bak, never is."""
_MAX_NAMED, _MAX_NOTES = 5, 10


def read_folder(folder: Path, hints: Hints, progress: Progress) -> Contents:
    paths = _files_in(folder)
    runs: list[Run] = []
    others, refused, kept = [], [], 0
    for done, path in enumerate(paths):
        name = str(path.relative_to(folder))

        def advance(share: float, done: int = done) -> None:
            progress((done + share) / len(paths))

        advance(0)
        try:
            if kind := _format_of(path, hints):
                runs.append(read_run(Document(bytes_of(path), hints.encoding, advance), kind, name, path, hints))
                kept += runs[-1].size
            else:
                others.append(name)
        except InputError as error:
            refused.append(f"{path}: {error}")
        within(MAX_KEPT_BYTES, kept, "bytes of tests' names and messages")
    if not runs:
        raise InputError(f"has no report that can be read; {refused[0]}" if refused else f"has no reports ({NAMES})")
    contents = join_runs(runs, str(folder), hints)
    if len(contents.notes) > _MAX_NOTES:
        contents.notes[_MAX_NOTES:] = [f"there are {len(contents.notes) - _MAX_NOTES:,} more notes on the reports"]
    contents.notes += [_passed_over(others)] if others else []
    contents.refused += refused
    return contents


def _files_in(folder: Path) -> list[Path]:
    """In the order that a person would put them: 2 before 10."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}")

    found: list[str] = []
    for parent, _, names in os.walk(folder, onerror=refuse):
        found += (f"{parent}{os.sep}{name}" for name in names)
        within(MAX_FILES, len(found), "files")
    return [Path(each) for each in sorted(found, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), path))]


def _format_of(path: Path, hints: Hints) -> Format | None:
    """By the file's beginning alone, so that a long log costs nothing."""
    suffix = path.suffix.lower()
    if suffix not in _OF_REPORTS:
        if suffix not in _OF_OUTPUT or not path.is_file() or not os.access(path, os.R_OK):
            return None
        kind = format_of(_head_of(path, hints))
        return None if kind and kind.is_xml else kind
    head = _head_of(path, hints)
    if (kind := format_of(head)) or root_of(head):
        return kind
    raise InputError(f"is not a test report ({NAMES})" if head else "is empty")


def _head_of(path: Path, hints: Hints) -> str:
    if not path.is_file():
        raise InputError("is not a regular file")
    try:
        with path.open("rb") as file:
            return Document(file.read(HEAD_BYTES), hints.encoding).head
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def _passed_over(names: list[str]) -> str:
    likeliest = sorted(names, key=lambda name: not name.lower().endswith((*_OF_REPORTS, ".json")))[:_MAX_NAMED]
    more = f" and {len(names) - _MAX_NAMED:,} more" if len(names) > _MAX_NAMED else ""
    which = "is not a test report" if len(names) == 1 else "are not test reports"
    return f"passed over {', '.join(likeliest)}{more}, which {which}"
