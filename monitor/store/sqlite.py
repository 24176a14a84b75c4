"""The default store: one file, one process."""

import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import ClassVar

from monitor.store.database import Connection, Database, Row, StoreRefusedError, StoreUnavailableError

_PARAMETERS = 8000  # in one statement


class _Connection(Connection):
    def __init__(self, raw: sqlite3.Connection) -> None:
        self._raw = raw

    def query(self, sql: str, *parameters: object) -> list[Row]:
        return self._raw.execute(sql, parameters).fetchall()

    def execute(self, sql: str, *parameters: object) -> int:
        return self._raw.execute(sql, parameters).rowcount

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], ending: str = "") -> list[Row]:
        # Many rows a statement: the driver gives up the GIL at each one, and a busy thread keeps it for 5 ms.
        returned, size, row = [], _PARAMETERS // len(columns), f"({','.join('?' * len(columns))})"
        for first in range(0, len(rows), size):
            chunk = rows[first : first + size]
            sql = f"INSERT INTO {table} ({','.join(columns)}) VALUES {','.join([row] * len(chunk))} {ending}"
            returned += self._raw.execute(sql, [value for each in chunk for value in each]).fetchall()
        return returned

    def close(self) -> None:
        self._raw.close()


class SQLite(Database):
    shared = False
    errors = sqlite3.Error
    dialect: ClassVar[dict[str, str]] = {
        "begin_read": "BEGIN",
        "begin_write": "BEGIN IMMEDIATE",
        "lock_schema": "SELECT 1",
        "name": "TEXT",
        "bytes": "BLOB",
        "serial": "INTEGER PRIMARY KEY AUTOINCREMENT",
        "join_text": "group_concat",
        "now": "((julianday('now') - 2440587.5) * 86400)",
        "store_unpacked": "SELECT 1",
        "packed_already": "SELECT 1",
    }

    def __init__(self, path: Path, *, exclusive: bool) -> None:
        super().__init__(f"sqlite:///{path}")
        if sqlite3.sqlite_version_info < (3, 35):
            raise StoreRefusedError(f"this Python has SQLite {sqlite3.sqlite_version}, and 3.35 or newer is needed")
        self._path = path.resolve()
        self._writer = threading.Lock()  # SQLite's own wait is a sleep and a retry
        if not exclusive and not self._path.exists():
            raise StoreRefusedError(f"the store {path} does not exist")
        self._lock = self._take_lock() if exclusive else None

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with self._writer, super().writing() as connection:
            yield connection

    def has_table(self, connection: Connection, table: str) -> bool:
        return bool(connection.query("SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ?", table))

    def prepare(self) -> None:
        try:
            with closing(self._connect()) as connection:
                connection.query("PRAGMA journal_mode = WAL")
        except sqlite3.Error as error:
            raise self._failed(error) from None

    def close(self) -> None:
        super().close()
        if self._lock:
            self._lock.close()

    def _connect(self) -> Connection:
        raw = sqlite3.connect(self._path, timeout=10, isolation_level=None, check_same_thread=False)
        raw.execute("PRAGMA synchronous = FULL")
        raw.execute("PRAGMA cache_spill = OFF")  # else a large batch writes the same pages again and again
        raw.execute("PRAGMA journal_size_limit = 67108864")
        return _Connection(raw)

    def _failed(self, error: Exception) -> Exception:
        if getattr(error, "sqlite_errorname", "") in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
            return StoreRefusedError(f"the store {self._path} cannot be read: {error}; restore it from a backup")
        return StoreUnavailableError(f"the store {self.name} failed: {error}")

    def _take_lock(self) -> sqlite3.Connection:
        """An open transaction on a file beside the store: portable, and the system frees it if we are killed."""
        try:
            lock = sqlite3.connect(f"{self._path}.lock", timeout=0, isolation_level=None, check_same_thread=False)
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorname == "SQLITE_BUSY":
                raise StoreRefusedError(
                    f"the store {self._path} is in use by another sprt-monitor process; "
                    "stop that one, or use PostgreSQL to run several instances"
                ) from None
            raise StoreRefusedError(
                f"the store {self._path} cannot be opened: is its folder there, and writable?"
            ) from None
        return lock
