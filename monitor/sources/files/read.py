"""Tells by a file's content what it is, and reads it."""

import re
from pathlib import Path

from monitor.errors import InputError
from monitor.sources.files.events import holds_records, read_json
from monitor.sources.files.folder import read_folder
from monitor.sources.files.loading import bytes_of
from monitor.sources.files.selection import select
from monitor.sources.reading.contents import Contents, Progress
from monitor.sources.reading.hints import OF_REPORTS, OF_TABLES, Hints
from monitor.sources.reading.limits import MAX_TABLE_BYTES
from monitor.sources.reading.text import decode_text, wide_encoding
from monitor.sources.tables.read import read_records, read_text, read_workbook
from monitor.sources.test_reports.read import read_report

_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_file(path: Path, hints: Hints, progress: Progress = lambda share: None) -> Contents:
    """`-` is standard input, and a folder holds test reports."""
    try:
        contents = _read(path, hints, progress)
    except InputError as error:
        raise error.at(_name(path)) from None
    return select(contents, hints)


def _read(path: Path, hints: Hints, progress: Progress) -> Contents:
    if hints.test_exposure == "tests":
        hints.refuse(["time_unit"], "a count of tests")
    if path.is_dir():
        hints.refuse(OF_TABLES, "a folder of test reports")
        return read_folder(path, hints, progress)
    raw, name, stem = bytes_of(path), _name(path), "stdin" if str(path) == "-" else path.stem
    if raw.startswith(_SPREADSHEETS):
        hints.refuse(OF_REPORTS, "a workbook")
        return read_workbook(_within_table_limit(raw), name, stem, hints, progress)
    if report := read_report(raw, name, path, hints, progress):
        hints.refuse(OF_TABLES, "a test report")
        return report
    hints.refuse(OF_REPORTS, "no test report")
    hints.refuse(["sheet"], "no workbook")
    if (plain := _as_json(raw, path, hints)) is None:
        return read_text(_within_table_limit(raw), name, stem, hints, progress)
    if holds_records(plain, hints):
        return read_records(_within_table_limit(plain), name, stem, hints, progress)
    hints.refuse([*OF_TABLES, "time_unit"], "a file of events")
    return read_json(plain, name, progress)


def _name(path: Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def _as_json(raw: bytes, path: Path, hints: Hints) -> bytes | None:
    """In UTF-8."""
    plain = decode_text(raw, hints.encoding)[0].encode() if hints.encoding or wide_encoding(raw) else raw
    start = plain[:4096].removeprefix(b"\xef\xbb\xbf").lstrip()
    is_json = re.match(rb"\{|\[\s*[{\]]", start) or path.suffix.lower() in (".jsonl", ".ndjson", ".json")
    return plain.rstrip(b"\x1a") if is_json else None


def _within_table_limit(raw: bytes) -> bytes:
    if len(raw) > MAX_TABLE_BYTES:
        raise InputError(f"is larger than the limit for a table, {MAX_TABLE_BYTES >> 20} MiB; use JSON Lines")
    return raw
