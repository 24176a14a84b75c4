"""Keeps the events that a monitor did not take, in a file that `send` reads."""

import os
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from monitor.tracking.event import Event, encode


def save(events: Sequence[Event], folder: Path) -> Path | None:
    """Falls back on the temporary folder. None if neither can be written."""
    for place in (folder, None):
        with suppress(OSError):
            descriptor, name = tempfile.mkstemp(".jsonl", "sprt-unsent-", place)
            with os.fdopen(descriptor, "wb") as file:
                file.writelines(encode(event) + b"\n" for event in events)
                file.flush()
                os.fsync(descriptor)
            return Path(name).absolute()
    return None
