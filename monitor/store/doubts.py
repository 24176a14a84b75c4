"""The table of doubts. Any instance may add to it, since any may refuse a request."""

from collections.abc import Collection, Iterable

from monitor.store.database import Connection, Database, Row
from monitor.tracking.doubts import ANY_CAMPAIGN, Doubts, Place, Raised
from monitor.tracking.event import Doubt, DoubtKind, Key

_MAX_ORPHANS = 100_000
_COLUMNS = ("component", "campaign", "print", "kind", "cause", "failures", "raised_at")
_REPLACE = "ON CONFLICT (component, campaign, print) DO UPDATE SET " + ", ".join(
    f"{name} = excluded.{name}" for name in _COLUMNS[3:]
)


def load(connection: Connection, components: Collection[str]) -> Doubts:
    names, rows = list(components), []
    for first in range(0, len(names), 800):
        chunk = names[first : first + 800]
        sql = f"SELECT {', '.join(_COLUMNS)} FROM doubts WHERE component IN ({','.join('?' * len(chunk))})"
        rows += connection.query(sql, *chunk)
    return Doubts(map(_from_row, rows))


def save(connection: Connection, doubts: Doubts) -> None:
    changes = sorted(doubts.changes.items(), key=lambda change: change[0])
    for place, raised in changes:
        if raised is None:
            connection.execute("DELETE FROM doubts WHERE component = ? AND campaign = ? AND print = ?", *place)
    rows = [
        (*place, each.doubt.kind, each.doubt.cause, each.doubt.failures, each.at) for place, each in changes if each
    ]
    connection.insert("doubts", _COLUMNS, rows, _REPLACE)


def add(connection: Connection, found: Iterable[tuple[Key, Doubt]], at: float) -> None:
    found = list(found)
    doubts = load(connection, {key[0] for key, _ in found})
    for key, doubt in found:
        doubts.add(key, doubt, at)
    save(connection, doubts)


def trim(database: Database, most: int = _MAX_ORPHANS) -> None:
    """Rubbish can name any number of components, so of those that have no campaign only the latest doubts are kept."""
    orphan = "NOT EXISTS (SELECT 1 FROM campaigns WHERE campaigns.component = doubts.component)"
    with database.reading() as connection:
        sql = f"SELECT raised_at FROM doubts WHERE {orphan} ORDER BY raised_at DESC LIMIT 1 OFFSET ?"
        newest_dropped = connection.query(sql, most)
    if newest_dropped:
        with database.writing() as connection:
            connection.execute(f"DELETE FROM doubts WHERE raised_at <= ? AND {orphan}", newest_dropped[0][0])


def kinds(database: Database) -> dict[Key, set[DoubtKind]]:
    """Of the whole fleet. The campaign may be `ANY_CAMPAIGN`."""
    found: dict[Key, set[DoubtKind]] = {}
    with database.reading() as connection:
        for component, campaign, kind in connection.query("SELECT DISTINCT component, campaign, kind FROM doubts"):
            found.setdefault((component, campaign), set()).add(kind)
    return found


def _from_row(row: Row) -> tuple[Place, Raised]:
    component, campaign, mark, kind, cause, failures, at = row
    return (component, campaign, mark), Raised(Doubt(kind, cause, failures, mark, campaign == ANY_CAMPAIGN), at)
