"""Tells by a file's content what it is, and reads it."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from monitor.errors import InputError
from monitor.sources.files.casre import casre_grid
from monitor.sources.files.contents import Contents
from monitor.sources.files.grid import sheet_grids, text_grid
from monitor.sources.files.hints import Hints
from monitor.sources.files.json_lines import read_json
from monitor.sources.files.junit import NotJUnitError, junit_part, read_run
from monitor.sources.files.selection import select
from monitor.sources.files.table import NoTableError, find_table
from monitor.sources.files.tabular import read_table
from monitor.sources.files.text import decode_text, wide_encoding

MAX_BYTES = 256 * 1024 * 1024
MAX_TABLE_BYTES = 32 * 1024 * 1024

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
            return _read_workbook(_within_table_limit(raw), name, stem, hints, progress)
        recoded = bool(hints.encoding or wide_encoding(raw))
        plain = decode_text(raw, hints.encoding)[0].encode() if recoded else raw
        start = plain[:4096].removeprefix(b"\xef\xbb\xbf").lstrip()
        if re.match(rb"\{|\[\s*[{\]]", start) or path.suffix.lower() in (".jsonl", ".ndjson", ".json"):
            return read_json(plain.rstrip(b"\x1a"), name, progress)
        if not start.startswith(b"<"):
            return _read_text_table(_within_table_limit(raw), name, stem, hints, progress)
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


def _read_text_table(raw: bytes, name: str, stem: str, hints: Hints, progress: Callable[[float], None]) -> Contents:
    text, encoding = decode_text(raw, hints.encoding)
    grid = casre_grid(text) or text_grid(text)
    form = f"{grid.form}, {encoding}" if encoding else grid.form
    return Contents([read_table(find_table(grid, hints), hints, name, stem, form, progress)])


def _read_workbook(raw: bytes, name: str, stem: str, hints: Hints, progress: Callable[[float], None]) -> Contents:
    grids = [grid for grid in sheet_grids(raw, hints.sheet) if grid.rows]
    contents, errors = Contents([]), []
    for grid in grids:
        place = f'sheet "{grid.sheet}"'
        component = stem if re.fullmatch(r"(Sheet|Tabelle|Feuil|Hoja)1?", str(grid.sheet)) else str(grid.sheet)
        try:
            contents.parts.append(
                read_table(find_table(grid, hints), hints, f"{name}, {place}", component, grid.form, progress)
            )
        except InputError as error:
            errors.append(f"{place}: {error}")
            if isinstance(error, NoTableError):
                contents.notes.append(f"passed over {place}, which holds no failure data that was recognised")
            else:
                contents.refused.append(f"{name}, {errors[-1]}")
    if not contents.parts:
        raise InputError("; ".join(errors[:3]) or "has no rows of data")
    return contents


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
