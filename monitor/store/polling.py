"""How far each Prometheus source has been read, and what it has fed.

A source's row changes only from the revision that was read. A batch of events is stored with the cursor that it leads
to, and is cleared once the intake has it. So whoever finds a batch may send it, and sends the very same events.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from monitor.store.database import Database
from monitor.tracking.event import Key


class Progress(NamedTuple):
    source: str
    """A digest of what it reads."""
    name: str
    revision: int
    read_to: int
    """Milliseconds since 1970."""
    sent_to: int
    has_caught_up: int
    trouble: str
    warning: str


class Feed(NamedTuple):
    counted_to: int = 0
    blindness: str = ""


_PROGRESS = ", ".join(Progress._fields)
_FEED = ("source", "component", "campaign", *Feed._fields)
_REPLACE_FEED = (
    "ON CONFLICT (source, component, campaign) DO UPDATE "
    "SET counted_to = excluded.counted_to, blindness = excluded.blindness"
)


class Polling:
    def __init__(self, database: Database) -> None:
        self._database = database

    def progress(self) -> dict[str, Progress]:
        with self._database.reading() as connection:
            return {row[0]: Progress(*row) for row in connection.query(f"SELECT {_PROGRESS} FROM polls")}

    def begin(self, source: str, name: str, at: int) -> None:
        sql = f"INSERT INTO polls ({_PROGRESS}) VALUES (?, ?, 0, ?, ?, 0, '', '') ON CONFLICT DO NOTHING"
        with self._database.writing() as connection:
            connection.execute(sql, source, name, at, at)

    def ledger(self, source: str) -> bytes | None:
        with self._database.reading() as connection:
            [(state,)] = connection.query("SELECT ledger FROM polls WHERE source = ?", source)
        return None if state is None else bytes(state)

    def feeds(self, source: str) -> dict[Key, Feed]:
        with self._database.reading() as connection:
            rows = connection.query(f"SELECT {', '.join(_FEED[1:])} FROM feeds WHERE source = ?", source)
        return {(component, campaign): Feed(*rest) for component, campaign, *rest in rows}

    def advance(self, to: Progress, ledger: bytes, batch: bytes, feeds: Mapping[Key, Feed]) -> bool:
        """Returns False, with nothing written, if another instance has gone on from `to.revision` first."""
        sql = """
            UPDATE polls SET revision = revision + 1, name = ?, read_to = ?, warning = ?, ledger = ?, batch = ?
            WHERE source = ? AND revision = ? AND batch IS NULL
        """
        with self._database.writing() as connection:
            if not connection.execute(sql, to.name, to.read_to, to.warning, ledger, batch, to.source, to.revision):
                return False
            rows = [(to.source, *key, *feed) for key, feed in sorted(feeds.items())]
            connection.insert("feeds", _FEED, rows, _REPLACE_FEED)
        return True

    def unsent(self) -> list[tuple[str, int, bytes]]:
        """Each batch with its source and revision."""
        sql = "SELECT source, revision, batch FROM polls WHERE batch IS NOT NULL ORDER BY read_to"
        with self._database.reading() as connection:
            return [(source, revision, bytes(batch)) for source, revision, batch in connection.query(sql)]

    def mark_sent(self, source: str, revision: int) -> None:
        sql = "UPDATE polls SET batch = NULL, sent_to = read_to, trouble = '' WHERE source = ? AND revision = ?"
        with self._database.writing() as connection:
            connection.execute(sql, source, revision)

    def mark_caught_up(self, source: str) -> None:
        with self._database.writing() as connection:
            connection.execute("UPDATE polls SET has_caught_up = 1, trouble = '' WHERE source = ?", source)

    def complain(self, source: str, trouble: str) -> None:
        with self._database.writing() as connection:
            connection.execute("UPDATE polls SET trouble = ? WHERE source = ?", trouble, source)

    def feeding(self, component: str) -> set[str]:
        with self._database.reading() as connection:
            return {row[0] for row in connection.query("SELECT source FROM feeds WHERE component = ?", component)}

    def blind_spots(self, key: Key | None = None) -> list[tuple[str, Key, str]]:
        """Of one campaign, or of all. Each comes with its source."""
        sql = "SELECT source, component, campaign, blindness FROM feeds WHERE blindness <> ''"
        with self._database.reading() as connection:
            rows = connection.query(sql + (" AND component = ? AND campaign = ?" if key else ""), *(key or ()))
        return [(source, (component, campaign), blindness) for source, component, campaign, blindness in rows]

    def closed(self, components: Collection[str]) -> dict[Key, float]:
        """When each of their closed campaigns was closed."""
        names, rows = list(components), []
        with self._database.reading() as connection:
            for first in range(0, len(names), 800):
                chunk = names[first : first + 800]
                sql = "SELECT component, campaign, retired_at FROM campaigns WHERE closed = 1 AND component IN "
                rows += connection.query(f"{sql}({','.join('?' * len(chunk))})", *chunk)
        return {(component, campaign): at or 0.0 for component, campaign, at in rows}
