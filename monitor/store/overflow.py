"""Room on disk for the logs of campaigns that are in no store, so that a long file's events need not stay in memory."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from weakref import finalize

import zstandard

from monitor.errors import InputError
from monitor.store import log
from monitor.store.database import StoreUnavailableError
from monitor.store.schema import migrate
from monitor.store.sqlite import SQLite
from monitor.tracking.log import Log


class Overflow:
    """A temporary store, which goes when this object does."""

    def __init__(self) -> None:
        resources = ExitStack()
        finalize(self, resources.close)
        folder = resources.enter_context(TemporaryDirectory(prefix="sprt-monitor-"))
        self._database = resources.enter_context(closing(SQLite(Path(folder, "logs.db"), exclusive=True)))
        migrate(self._database)
        self._ids: dict[Log, int] = {}

    def take(self, logs: Iterable[Log]) -> None:
        """Moves their fresh entries to the disk, where they can still be read."""
        compressor = zstandard.ZstdCompressor(level=1)
        rows = [
            row
            for each in logs
            if each.fresh
            for row in log.to_rows(self._shelve(each), each.stored, each.hand_over(), compressor)
        ]
        try:
            with self._database.writing() as connection:
                connection.insert("log", log.COLUMNS, rows)
        except StoreUnavailableError as error:
            raise InputError(f"a long file needs room in the temporary folder (TMPDIR), but {error}") from None

    def _shelve(self, events: Log) -> int:
        if events not in self._ids:
            self._ids[events] = len(self._ids)
            events.shelf = log.StoredLog(self._database, self._ids[events], _no_pulse)
        return self._ids[events]


def _no_pulse() -> None:
    pass
