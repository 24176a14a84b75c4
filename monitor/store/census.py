"""Running counts of the campaigns, by standing and by name, so that no page or limit has to scan them all."""

from collections import Counter
from collections.abc import Iterable
from typing import Literal, NamedTuple

from monitor.store.database import Connection

Standing = Literal["reject", "stale", "held", "continue", "accept", "retired"]
STANDINGS: tuple[Standing, ...] = ("reject", "stale", "held", "continue", "accept", "retired")
"""Worst first."""

_COLUMNS = ("scope", "name", "total", "live")
_ADD = "ON CONFLICT (scope, name) DO UPDATE SET " + ", ".join(
    f"{name} = census.{name} + excluded.{name}" for name in ("total", "live")
)


class Move(NamedTuple):
    """A campaign's change of standing. It has none before it exists, or after."""

    campaign: str
    before: Standing | None
    after: Standing | None


def record(connection: Connection, moves: Iterable[Move]) -> None:
    """Call it last in a transaction. All instances write these rows, so they take them briefly, and in one order."""
    total, live = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    for move, times in Counter(moves).items():
        for standing, change in ((move.before, -times), (move.after, times)):
            for place in (("standing", standing), ("campaign", move.campaign)) if standing else ():
                total[place] += change
                live[place] += 0 if standing == "retired" else change
    changed = [place for place in sorted(total) if total[place] or live[place]]
    connection.insert("census", _COLUMNS, [(*place, total[place], live[place]) for place in changed], _ADD)
    for scope, name in changed:
        if scope == "campaign" and total[scope, name] < 0:
            connection.execute("DELETE FROM census WHERE scope = ? AND name = ? AND total = 0", scope, name)


def by_standing(connection: Connection) -> dict[str, int]:
    return dict(connection.query("SELECT name, total FROM census WHERE scope = 'standing'"))


def count_live(connection: Connection) -> int:
    return sum(live for (live,) in connection.query("SELECT live FROM census WHERE scope = 'standing'"))


def shared_names(connection: Connection, limit: int) -> list[str]:
    """Those that several components' campaigns have, the one with the most live campaigns first."""
    sql = f"SELECT name FROM census WHERE scope = 'campaign' AND total > 1 ORDER BY live DESC, name DESC LIMIT {limit}"
    return [name for (name,) in connection.query(sql)]
