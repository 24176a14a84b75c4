"""The little that differs between the two databases. All other SQL is shared, with `?` for parameters."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, ClassVar

from monitor.errors import InputError

Row = tuple[Any, ...]


class StoreUnavailableError(Exception):
    """The database is away, full or busy. A write that raised this may or may not have been made."""


class StoreRefusedError(InputError):
    """The store cannot be used as it is, and retrying will not help."""


class Connection(ABC):
    @abstractmethod
    def query(self, sql: str, *parameters: object) -> list[Row]: ...

    @abstractmethod
    def execute(self, sql: str, *parameters: object) -> int:
        """Returns the number of rows changed."""

    @abstractmethod
    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], ending: str = "") -> list[Row]:
        """Returns what a RETURNING clause in `ending` asks for."""

    @abstractmethod
    def close(self) -> None: ...

    def delete(self, table: str, column: str, values: Sequence[object]) -> None:
        for first in range(0, len(values), 900):
            chunk = values[first : first + 900]
            self.execute(f"DELETE FROM {table} WHERE {column} IN ({','.join('?' * len(chunk))})", *chunk)


class Database(ABC):
    """A pool of connections, safe to share between threads."""

    shared: ClassVar[bool]
    """Several instances may use it at once."""
    dialect: ClassVar[dict[str, str]]
    """Its words for what the shared SQL writes in braces."""
    errors: ClassVar[type[Exception]]

    def __init__(self, name: str) -> None:
        self.name = name
        """Free of secrets."""
        self._idle: list[Connection] = []

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent view of committed state."""
        with self._transaction(self.dialect["begin_read"]) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with self._transaction(self.dialect["begin_write"]) as connection:
            yield connection

    def close(self) -> None:
        with suppress(IndexError):
            while True:
                self._idle.pop().close()

    @abstractmethod
    def has_table(self, connection: Connection, table: str) -> bool: ...

    @abstractmethod
    def prepare(self) -> None:
        """Readies a store whose format is known to be usable."""

    @abstractmethod
    def _connect(self) -> Connection: ...

    @abstractmethod
    def _failed(self, error: Exception) -> Exception:
        """The error to raise in place of the driver's."""

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        connection = None
        try:
            connection = self._begin(begin)
            yield connection
            connection.execute("COMMIT")
            self._idle.append(connection)
        except BaseException as error:
            if connection:
                connection.close()  # which rolls back, even where a ROLLBACK could not be sent
            if isinstance(error, self.errors):
                raise self._failed(error) from None
            raise

    def _begin(self, begin: str) -> Connection:
        while True:
            try:
                connection, fresh = self._idle.pop(), False
            except IndexError:
                connection, fresh = self._connect(), True
            try:
                connection.execute(begin)
                return connection
            except self.errors:  # an idle one may have outlived its server
                connection.close()
                if fresh:
                    raise
