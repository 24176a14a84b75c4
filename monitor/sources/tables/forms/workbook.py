"""A spreadsheet's sheets, as grids.

A tiny workbook can ask the spreadsheet library for gigabytes, and the library then aborts its process. So it runs in a
process of its own, `unpacking`, under a cap on memory.
"""

import io
import os
import pickle
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from itertools import chain, groupby
from operator import itemgetter
from typing import Any

import zstandard

from monitor.errors import InputError
from monitor.sources.reading.limits import MAX_UNZIPPED_BYTES
from monitor.sources.tables.forms import unpacking
from monitor.sources.tables.grid import Grid

_TOO_LARGE = (
    "cannot be unpacked within the limit on memory; look for a stray cell far from the table or for a long text that "
    "is repeated, or save the sheet as CSV"
)


def sheet_grids(raw: bytes, wanted: str | None) -> Iterator[Grid]:
    """Those that are not empty."""
    _refuse_bomb(raw)
    for sheet, batches in groupby(_batches(_unpacked(raw, wanted)), key=itemgetter(0)):
        grid = Grid("a spreadsheet", sheet=sheet)
        for number, cells in chain.from_iterable(rows for _, rows in batches):
            grid.add(number, cells)
        yield grid


def _refuse_bomb(raw: bytes) -> None:
    try:
        members = zipfile.ZipFile(io.BytesIO(raw)).infolist() if raw.startswith(b"PK") else []
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"cannot be read as a spreadsheet: {error}") from None
    if sum(each.file_size for each in members) > MAX_UNZIPPED_BYTES:
        raise InputError(f"unpacks to more than {MAX_UNZIPPED_BYTES >> 20} MiB, which is the limit")


def _unpacked(raw: bytes, wanted: str | None) -> bytes:
    done = subprocess.run(
        [sys.executable, "-P", "-m", unpacking.__name__],
        input=pickle.dumps((raw, wanted)),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONIOENCODING": "utf-8"},
        check=False,
    )
    cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    if done.returncode == unpacking.REFUSED and "Cell limit exceeded" not in cause:
        raise InputError(cause)
    if done.returncode:
        raise InputError(_TOO_LARGE)
    return done.stdout


def _batches(packed: bytes) -> Iterator[Any]:
    stream = io.BufferedReader(zstandard.ZstdDecompressor().stream_reader(packed))
    while stream.peek(1):
        yield pickle.load(stream)  # which our own process has just written
