"""Tells by a file's content what it is, and reads it."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from monitor.errors import InputError
from monitor.sources.files.events import read_json
from monitor.sources.files.selection import select
from monitor.sources.reading.contents import Contents
from monitor.sources.reading.hints import Hints
from monitor.sources.reading.limits import MAX_BYTES, MAX_TABLE_BYTES
from monitor.sources.reading.text import decode_text, wide_encoding
from monitor.sources.tables.read import read_sheets, read_text
from monitor.sources.tables.workbook import sheet_grids
from monitor.sources.test_reports.junit import NotJUnitError, junit_part, read_run

_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_file(path: Path, hints: Hints, progress: Callable[[float], None] = lambda share: None) -> Contents:
    """`-` is standard input, and a folder holds JUnit reports."""
    return select(_read(path, hints, progress), hints)


def _read(path: Path, hints: Hints, progress: Callable[[float], None]) -> Contents:
    if path.is_dir():
        return _read_folder(path, hints, progress)
    name, stem = ("standard input", "stdin") if str(path) == "-" else (str(path), path.stem)
    with _at(name):
        raw = _bytes_of(path)
        if raw.startswith(_SPREADSHEETS):
            return read_sheets(sheet_grids(_within_table_limit(raw), hints.sheet), name, stem, hints, progress)
        recoded = bool(hints.encoding or wide_encoding(raw))
        plain = decode_text(raw, hints.encoding)[0].encode() if recoded else raw
        start = plain[:4096].removeprefix(b"\xef\xbb\xbf").lstrip()
        if re.match(rb"\{|\[\s*[{\]]", start) or path.suffix.lower() in (".jsonl", ".ndjson", ".json"):
            return read_json(plain.rstrip(b"\x1a"), name, progress)
        if not start.startswith(b"<"):
            return read_text(_within_table_limit(raw), name, stem, hints, progress)
        run = read_run(plain.decode() if recoded else raw, path.name)
    return Contents([junit_part([run], name, hints)])


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _bytes_of(path: Path) -> bytes:
    try:
        if str(path) == "-":
            raw = sys.stdin.buffer.read(MAX_BYTES + 1)
        elif path.stat().st_size <= MAX_BYTES:
            with path.open("rb") as file:
                raw = file.read(MAX_BYTES + 1)  # a pipe has no size
        else:
            raw = None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if raw is None or len(raw) > MAX_BYTES:
        raise InputError(f"is larger than the limit of {MAX_BYTES >> 20} MiB; split it, and `send` the pieces")
    if not raw.strip():
        raise InputError("is empty")
    return raw


def _within_table_limit(raw: bytes) -> bytes:
    if len(raw) > MAX_TABLE_BYTES:
        raise InputError(f"is larger than the limit for a table, {MAX_TABLE_BYTES >> 20} MiB; use JSON Lines")
    return raw


def _read_folder(folder: Path, hints: Hints, progress: Callable[[float], None]) -> Contents:
    def naturally(path: Path) -> list[str]:
        return [piece.zfill(20) if piece.isdecimal() else piece for piece in re.split(r"(\d+)", str(path))]

    paths = sorted((path for path in folder.rglob("*") if path.suffix.lower() == ".xml"), key=naturally)
    runs, notes = [], []
    for done, path in enumerate(paths):
        progress(done / len(paths))
        with _at(str(path)):
            try:
                runs.append(read_run(_bytes_of(path), str(path.relative_to(folder))))
            except NotJUnitError:
                notes.append(f"passed over {path}, which is not a JUnit report")
    if not runs:
        raise InputError(f"{folder}: is a folder without JUnit reports (*.xml)")
    return Contents([junit_part(runs, str(folder), hints)], notes)
