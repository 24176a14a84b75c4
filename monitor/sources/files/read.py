"""Tells by a file's content what it is, and reads it."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from monitor.errors import InputError
from monitor.sources.files.events import read_json
from monitor.sources.files.folder import read_folder
from monitor.sources.files.loading import bytes_of
from monitor.sources.files.selection import select
from monitor.sources.reading.contents import Contents
from monitor.sources.reading.hints import Hints
from monitor.sources.reading.limits import MAX_TABLE_BYTES
from monitor.sources.reading.text import decode_text, wide_encoding
from monitor.sources.tables.read import read_sheets, read_text
from monitor.sources.tables.workbook import sheet_grids
from monitor.sources.test_reports.read import read_report

_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_file(path: Path, hints: Hints, progress: Callable[[float], None] = lambda share: None) -> Contents:
    """`-` is standard input, and a folder holds test reports."""
    return select(_read(path, hints, progress), hints)


def _read(path: Path, hints: Hints, progress: Callable[[float], None]) -> Contents:
    if path.is_dir():
        with _at(str(path)):
            return read_folder(path, hints, progress)
    name, stem = ("standard input", "stdin") if str(path) == "-" else (str(path), path.stem)
    with _at(name):
        raw = bytes_of(path)
        if raw.startswith(_SPREADSHEETS):
            return read_sheets(sheet_grids(_within_table_limit(raw), hints.sheet), name, stem, hints, progress)
        if report := read_report(raw, name, path, hints, progress):
            return report
        recoded = bool(hints.encoding or wide_encoding(raw))
        plain = decode_text(raw, hints.encoding)[0].encode() if recoded else raw
        start = plain[:4096].removeprefix(b"\xef\xbb\xbf").lstrip()
        if re.match(rb"\{|\[\s*[{\]]", start) or path.suffix.lower() in (".jsonl", ".ndjson", ".json"):
            return read_json(plain.rstrip(b"\x1a"), name, progress)
        return read_text(_within_table_limit(raw), name, stem, hints, progress)


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _within_table_limit(raw: bytes) -> bytes:
    if len(raw) > MAX_TABLE_BYTES:
        raise InputError(f"is larger than the limit for a table, {MAX_TABLE_BYTES >> 20} MiB; use JSON Lines")
    return raw
