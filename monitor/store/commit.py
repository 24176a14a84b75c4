"""The one transaction that makes a batch count, in the order of its steps."""

import os
from collections.abc import Iterable
from itertools import islice

import msgspec
from msgspec import Struct

from monitor.store.campaigns import COLUMNS
from monitor.store.database import Connection, Database, Row
from monitor.store.partitions import Claim, advance, mark_saved
from monitor.store.refused import Refusal, keep
from monitor.tracking.alert import Alert, Journal

_UPDATE_IF_UNCHANGED = (
    f"ON CONFLICT (component, campaign) DO UPDATE SET {', '.join(f'{name} = excluded.{name}' for name in COLUMNS[2:])} "
    "WHERE campaigns.revision = excluded.revision - 1"
)
_DECISION = ("component", "campaign", "number", "verdict", "exposure", "failures", "cause", "reason", "decided_at")
_CHUNK = 1000


class ConflictError(Exception):
    """Another instance has changed one of the campaigns. Nothing was written: load it again and redo the batch."""


class Commit(Struct):
    claims: list[Claim]
    campaigns: Iterable[Row]
    """In order of name, the same everywhere, so that instances cannot deadlock. Read a chunk at a time."""
    journal: Journal
    outbox: list[tuple[str, str, float, bytes]]
    """Receiver, the subject within which order is kept, the time, and the payload."""
    refusals: list[Refusal]
    refusals_kept: int


def commit(database: Database, batch: Commit) -> None:
    with database.writing() as connection:
        # 1. Offsets. This refuses a stale owner or a store that went back, and locks out a new owner meanwhile.
        advance(connection, batch.claims)
        # 2. State.
        rows = iter(batch.campaigns)
        while chunk := list(islice(rows, _CHUNK)):
            if connection.insert("campaigns", COLUMNS, chunk, _UPDATE_IF_UNCHANGED) != len(chunk):
                raise ConflictError
        # 3. Decisions and alerts. The campaigns' row locks keep each one's alerts in order across instances.
        decisions = [
            (*key, number, each.verdict, each.exposure, each.failures, each.cause, each.reason, batch.journal.now)
            for key, number, each in batch.journal.decisions
        ]
        connection.insert("decisions", _DECISION, decisions)
        _note_firing(connection, batch.journal.alerts)
        connection.insert("outbox", ("receiver", "subject", "queued_at", "payload"), batch.outbox)
        # 4. Refused messages.
        keep(connection, batch.refusals, batch.refusals_kept)
    mark_saved(batch.claims)


def try_writing(database: Database) -> None:
    """Raises unless the store has room for a batch of some size."""
    with database.writing() as connection:
        connection.execute("INSERT INTO firing VALUES ('', ?) ON CONFLICT DO NOTHING", os.urandom(65536))
        connection.execute("DELETE FROM firing WHERE incident = ''")


def _note_firing(connection: Connection, alerts: list[Alert]) -> None:
    latest = {alert.incident: alert for alert in alerts if alert.status != "notice"}
    fired = [(incident, msgspec.json.encode(alert)) for incident, alert in latest.items() if alert.status == "firing"]
    connection.insert(
        "firing", ("incident", "alert"), fired, "ON CONFLICT (incident) DO UPDATE SET alert = excluded.alert"
    )
    connection.delete(
        "firing", "incident", [incident for incident, alert in latest.items() if alert.status != "firing"]
    )
