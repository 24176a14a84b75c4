"""The one transaction that makes a batch count, in the order of its steps; and the one that removes a campaign."""

import os
from collections.abc import Iterable, Sequence

import msgspec
from msgspec import Struct, field

from monitor.store import census, doubts, filing, log
from monitor.store.database import Connection, Database
from monitor.store.filing import Filed, Writes
from monitor.store.partitions import Claim, advance, mark_saved
from monitor.store.refused import Refusal, keep
from monitor.tracking.alert import Alert
from monitor.tracking.doubts import Doubts
from monitor.tracking.news import News

OutboxRow = tuple[str, str, float, bytes]
"""Receiver, the subject within which order is kept, the time, and the payload."""

_CHANGING = filing.COLUMNS[filing.COLUMNS.index("revision") :]
# `born` is the revision at which a row was inserted. Above 1, the row that we meant to update had been deleted.
_UPDATE_IF_UNCHANGED = (
    f"ON CONFLICT (component, campaign) DO UPDATE SET {', '.join(f'{name} = excluded.{name}' for name in _CHANGING)} "
    "WHERE campaigns.revision = excluded.revision - 1 AND campaigns.log_id = excluded.log_id RETURNING born"
)
_REPLACE_SNAPSHOT = "ON CONFLICT (log_id) DO UPDATE SET logged = excluded.logged, state = excluded.state"
_DECISION = ("component", "campaign", "number", "verdict", "exposure", "failures", "cause", "reason", "decided_at")


class ConflictError(Exception):
    """Someone else has changed one of the campaigns. Nothing was written: load it again and redo the batch."""


class Commit(Struct):
    claims: list[Claim]
    campaigns: Iterable[Writes]
    """In order of name, the same everywhere, so that instances cannot deadlock."""
    news: News
    outbox: list[OutboxRow]
    refusals: list[Refusal]
    refusals_kept: int
    doubts: Doubts = field(default_factory=Doubts)


def commit(database: Database, batch: Commit) -> None:
    with database.writing() as connection:
        # 1. Offsets. This refuses a stale owner or a store that went back, and locks out a new owner meanwhile.
        advance(connection, batch.claims)
        # 2. The campaigns' rows, which refuse an outdated copy; then their logs and snapshots.
        moves = []
        for writes in batch.campaigns:
            born = connection.insert("campaigns", filing.COLUMNS, writes.campaigns, _UPDATE_IF_UNCHANGED)
            if born.count((1,)) != len(writes.campaigns):
                raise ConflictError
            connection.insert("log", log.COLUMNS, writes.log)
            connection.insert("snapshots", filing.SNAPSHOT_COLUMNS, writes.snapshots, _REPLACE_SNAPSHOT)
            moves += writes.moves
        # 3. Decisions and alerts. The campaigns' row locks keep each one's alerts in order across instances.
        decisions = [
            (*key, number, each.verdict, each.exposure, each.failures, each.cause, each.reason, batch.news.now)
            for key, number, each in batch.news.decisions
        ]
        connection.insert("decisions", _DECISION, decisions)
        _queue(connection, batch.news.alerts, batch.outbox)
        # 4. Refused messages, and the doubts that they raise.
        keep(connection, batch.refusals, batch.refusals_kept)
        doubts.save(connection, batch.doubts)
        # 5. The fleet's counts.
        census.record(connection, moves)
    mark_saved(batch.claims)


def remove(database: Database, filed: Filed, alerts: list[Alert], outbox: list[OutboxRow]) -> None:
    """`alerts` are those that resolve what it had firing."""
    named, key = "component = ? AND campaign = ?", filed.campaign.key
    with database.writing() as connection:
        sql = f"DELETE FROM campaigns WHERE {named} AND log_id = ? AND revision = ?"
        if not connection.execute(sql, *key, filed.log_id, filed.revision):
            raise ConflictError
        for table in ("decisions", "doubts", "feeds"):
            connection.execute(f"DELETE FROM {table} WHERE {named}", *key)
        for table in ("log", "snapshots", "origins"):
            connection.execute(f"DELETE FROM {table} WHERE log_id = ?", filed.log_id)
        _queue(connection, alerts, outbox)
        census.record(connection, [census.Move(key[1], filed.standing, None)])


def try_writing(database: Database) -> None:
    """Raises unless the store has room for a batch of some size."""
    with database.writing() as connection:
        connection.execute("INSERT INTO firing VALUES ('', ?) ON CONFLICT DO NOTHING", os.urandom(65536))
        connection.execute("DELETE FROM firing WHERE incident = ''")


def _queue(connection: Connection, alerts: list[Alert], outbox: Sequence[OutboxRow]) -> None:
    latest = {alert.incident: alert for alert in alerts if alert.status != "notice"}
    fired = [(incident, msgspec.json.encode(alert)) for incident, alert in latest.items() if alert.status == "firing"]
    connection.insert(
        "firing", ("incident", "alert"), fired, "ON CONFLICT (incident) DO UPDATE SET alert = excluded.alert"
    )
    connection.delete(
        "firing", "incident", [incident for incident, alert in latest.items() if alert.status != "firing"]
    )
    connection.insert("outbox", ("receiver", "subject", "queued_at", "payload"), outbox)
