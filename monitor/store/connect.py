"""From the `store` setting to a database."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from monitor.store.database import Database, StoreRefusedError, StoreUnavailableError
from monitor.store.schema import require_current
from monitor.store.sqlite import SQLite


def database_at(url: str, *, exclusive: bool = True) -> Database:
    """Makes no connection yet. `exclusive` keeps other services off a SQLite file."""
    if url.startswith("sqlite:///"):
        return SQLite(Path(url.removeprefix("sqlite:///")).expanduser(), exclusive=exclusive)
    try:
        from monitor.store.postgres import Postgres
    except ImportError:
        raise StoreRefusedError('store: PostgreSQL needs the extra "postgres": pip install ".[postgres]"') from None
    return Postgres(url)


@contextmanager
def visiting(url: str) -> Iterator[Database]:
    """For a command that reads a store, beside a service that may be running on it."""
    try:
        with closing(database_at(url, exclusive=False)) as database:
            require_current(database)
            yield database
    except StoreUnavailableError as error:
        raise StoreRefusedError(str(error)) from None
