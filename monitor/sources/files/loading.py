"""A file's bytes, within the limit on its size."""

import sys
from pathlib import Path

from monitor.errors import InputError
from monitor.sources.reading.limits import MAX_BYTES


def bytes_of(path: Path) -> bytes:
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
    if not raw or raw.isspace():
        raise InputError("is empty")
    return raw
