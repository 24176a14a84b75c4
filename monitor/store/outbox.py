"""Alerts that wait for their receivers, and the leases that let one instance at a time deliver them."""

from typing import NamedTuple

import msgspec

from monitor.store.database import Database
from monitor.tracking.alert import Alert


class Pending(NamedTuple):
    sequence: int
    subject: str
    payload: bytes


class Backlog(NamedTuple):
    size: int
    oldest: float


class Outbox:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.shared = database.shared

    def pending(self, receiver: str, after: int, limit: int) -> list[Pending]:
        sql = "SELECT sequence, subject, payload FROM outbox WHERE receiver = ? AND sequence > ? ORDER BY 1 LIMIT ?"
        with self._database.reading() as connection:
            return [Pending(*row) for row in connection.query(sql, receiver, after, limit)]

    def remove(self, sequences: list[int]) -> None:
        with self._database.writing() as connection:
            connection.delete("outbox", "sequence", sequences)

    def discard_orphans(self, receivers: list[str], queued_before: float) -> int:
        """Drops old alerts whose receiver has left the settings."""
        sql = f"DELETE FROM outbox WHERE queued_at < ? AND receiver NOT IN ({','.join('?' * len(receivers))})"
        with self._database.writing() as connection:
            return connection.execute(sql, queued_before, *receivers)

    def backlog(self) -> dict[str, Backlog]:
        with self._database.reading() as connection:
            rows = connection.query("SELECT receiver, count(*), min(queued_at) FROM outbox GROUP BY receiver")
        return {receiver: Backlog(size, oldest) for receiver, size, oldest in rows}

    def firing(self) -> list[Alert]:
        with self._database.reading() as connection:
            return [msgspec.json.decode(alert, type=Alert) for (alert,) in connection.query("SELECT alert FROM firing")]

    def is_firing(self, incident: str) -> bool:
        with self._database.reading() as connection:
            return bool(connection.query("SELECT 1 FROM firing WHERE incident = ?", incident))

    def lease(self, receiver: str, holder: str, seconds: float) -> bool:
        """Takes, renews or (with 0 seconds) gives up a lease. The database's clock is the one that all share."""
        if not self.shared:
            return True
        now = self._database.dialect["now"]
        sql = f"""
            INSERT INTO leases VALUES (?, ?, {now} + ?)
            ON CONFLICT (name) DO UPDATE SET holder = excluded.holder, expires = excluded.expires
            WHERE leases.holder = excluded.holder OR leases.expires < {now}
        """
        with self._database.writing() as connection:
            return bool(connection.execute(sql, receiver, holder, seconds))
