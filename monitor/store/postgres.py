"""The store for several instances."""

from collections.abc import Sequence
from contextlib import closing, suppress
from typing import Any, ClassVar

import psycopg
from psycopg.conninfo import conninfo_to_dict

from monitor.store.database import Connection, Database, Row, StoreRefusedError, StoreUnavailableError

_DEFAULTS = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
}
_TYPES = {str: "text", int: "bigint", float: "float8", bytes: "bytea"}

# A frozen instance can hold row locks for ever, and no server timeout covers one that froze in mid-message.
_END_FROZEN = """
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = 'sprt-monitor' AND backend_xid IS NOT NULL
      AND wait_event_type = 'Client' AND xact_start < now() - interval '10 seconds'
"""


class _Connection(Connection):
    def __init__(self, raw: psycopg.Connection[Any]) -> None:
        self._raw = raw

    def query(self, sql: str, *parameters: object) -> list[Row]:
        return self._raw.execute(sql.replace("?", "%s"), parameters or None, binary=True).fetchall()

    def execute(self, sql: str, *parameters: object) -> int:
        return self._raw.execute(sql.replace("?", "%s"), parameters or None).rowcount

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], ending: str = "") -> list[Row]:
        if not rows:
            return []
        arrays = [list(column) for column in zip(*rows, strict=True)]
        kinds = [_TYPES[next((type(value) for value in column if value is not None), float)] for column in arrays]
        source = ", ".join(f"%b::{kind}[]" for kind in kinds)
        sql = f"INSERT INTO {table} ({','.join(columns)}) SELECT * FROM unnest({source}) {ending}"
        cursor = self._raw.execute(sql, arrays)
        return cursor.fetchall() if cursor.description else []

    def close(self) -> None:
        self._raw.close()


class Postgres(Database):
    shared = True
    errors = psycopg.Error
    dialect: ClassVar[dict[str, str]] = {
        "begin_read": "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
        "begin_write": "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = '5s'",
        "lock_schema": "SELECT pg_advisory_xact_lock(1936749172)",
        "name": 'TEXT COLLATE "C"',
        "bytes": "BYTEA",
        "serial": "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY",
        "join_text": "string_agg",
        "now": "CAST(extract(epoch FROM clock_timestamp()) AS DOUBLE PRECISION)",
        "store_unpacked": "ALTER TABLE campaigns ALTER state SET STORAGE EXTERNAL",  # floats do not compress
        "packed_already": "ALTER TABLE log ALTER entries SET STORAGE EXTERNAL; "
        "ALTER TABLE snapshots ALTER state SET STORAGE EXTERNAL",
    }

    def __init__(self, url: str) -> None:
        try:
            given = conninfo_to_dict(url)
        except psycopg.Error:
            given = {"host": "@"}  # the driver's message would quote the password
        ports = str(given.get("port", "")).split(",")  # a host without one has the default
        if "@" in f"{given.get('host')}{given.get('dbname')}" or not all(port.isdecimal() for port in ports if port):
            raise StoreRefusedError(
                "store: not a valid PostgreSQL address; percent-encode any @, / or % in the password"
            )
        super().__init__(f"postgresql://{given.get('host', '')}/{given.get('dbname', '')}")
        primary_only = {"target_session_attrs": "read-write"} if "," in str(given.get("host")) else {}
        self._options: dict[str, Any] = (
            _DEFAULTS | primary_only | given | {"application_name": "sprt-monitor", "client_encoding": "utf8"}
        )

    def has_table(self, connection: Connection, table: str) -> bool:
        sql = "SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = ?"
        return bool(connection.query(sql, table))

    def prepare(self) -> None:
        pass

    def _connect(self) -> Connection:
        return _Connection(psycopg.connect(autocommit=True, **self._options))

    def _failed(self, error: Exception) -> Exception:
        if isinstance(error, psycopg.errors.LockNotAvailable):
            with suppress(psycopg.Error), closing(self._connect()) as connection:
                connection.query(_END_FROZEN)
        cause = str(error).strip().partition("\n")[0]
        return StoreUnavailableError(f"the store {self.name} failed: {cause}")
