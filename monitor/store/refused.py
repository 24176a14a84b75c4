"""The latest refused messages, kept so that they can be mended and sent again."""

from msgspec import Struct, structs

from monitor.store.database import Connection, Database

MAX_KEPT_BYTES = 4096


class Refusal(Struct, frozen=True):
    at: float
    position: str
    cause: str
    message: bytes
    key: bytes | None = None


def keep(connection: Connection, refusals: list[Refusal], most: int) -> None:
    if not refusals:
        return
    rows = [(*structs.astuple(each)[:3], each.message[:MAX_KEPT_BYTES]) for each in refusals[-most:]]
    connection.insert("refused", ("refused_at", "place", "cause", "message"), rows)
    oldest_kept = "SELECT sequence FROM refused ORDER BY sequence DESC LIMIT 1 OFFSET ?"
    connection.execute(f"DELETE FROM refused WHERE sequence < ({oldest_kept})", most - 1)


def latest(database: Database, limit: int) -> list[Refusal]:
    """Oldest first."""
    sql = "SELECT refused_at, place, cause, message FROM refused ORDER BY sequence DESC LIMIT ?"
    with database.reading() as connection:
        return [Refusal(*row) for row in reversed(connection.query(sql, limit))]
