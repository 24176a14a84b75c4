"""A campaign in the store: a row, its log, and a snapshot of its state at some point in that log.

The snapshot is a shortcut. It is written now and then, and a reader replays the few entries that follow it.
"""

import secrets
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import msgspec
import zstandard
from msgspec import Struct

from monitor.reporting.summary import Summary, summarise
from monitor.store import census, log, snapshot
from monitor.store.census import Standing
from monitor.store.database import Connection, Database, Row
from monitor.tracking.campaign import Archive, Campaign
from monitor.tracking.event import Key
from monitor.tracking.log import Entry, Log
from monitor.tracking.news import News
from monitor.tracking.trial import Trial
from monitor.tracking.twins import likeness

COLUMNS = (
    *("component", "campaign", "log_id", "place", "likeness", "born", "revision", "logged", "tick", "home", "split"),
    *("closed", "settings", "due", "retired_at", "standing", "urgency", "search", "summary"),
)
SNAPSHOT_COLUMNS = ("log_id", "logged", "state")

# A reader may find an accept held, so the two must compare. Rows of earlier releases have these figures too.
_URGENCY = {"reject": 0, "stale": 1, "continue": 2, "held": 3, "accept": 3, "retired": 4}
_DEARER_REFITS = 16
_encode = msgspec.json.Encoder().encode


class Filed(Struct, gc=False):
    campaign: Campaign
    log_id: int
    """Names its log and its snapshot. A campaign that is deleted and comes again gets another."""
    revision: int = 0
    snapshot_at: int = 0
    milestone: object = None
    """As of the snapshot."""
    place: int = 0
    """In its component's lineage. It is written once, with the new row."""
    standing: Standing | None = None
    """As the census counts it."""


class Writes(NamedTuple):
    campaigns: list[Row]
    log: list[Row]
    snapshots: list[Row]
    moves: list[census.Move]


class Filing:
    """`pulse` is called now and then while a long log is read."""

    def __init__(self, database: Database, pulse: Callable[[], None] = lambda: None) -> None:
        self._database, self._pulse = database, pulse

    def new(self, campaign: Campaign, place: int) -> Filed:
        filed = Filed(campaign, 2**62 + secrets.randbits(62), place=place)
        campaign.archive.log.shelf = log.StoredLog(self._database, filed.log_id, self._pulse)
        return filed

    def load(self, keys: Sequence[Key], news: News) -> list[Filed]:
        with self._database.reading() as connection:
            return self.read(connection, keys, news)

    def read(self, connection: Connection, keys: Sequence[Key], news: News) -> list[Filed]:
        """Those that exist, in order of name. `news` gets nothing unless this release judges a log differently."""
        joins = "LEFT JOIN snapshots AS s ON s.log_id = c.log_id"
        rows = by_keys(
            connection,
            "c.log_id, revision, standing, c.logged, tick, coalesce(s.logged, 0), coalesce(s.state, o.state)",
            f"campaigns AS c {joins} LEFT JOIN origins AS o ON o.log_id = c.log_id",
            keys,
            "ORDER BY component, campaign",
        )
        tails = _tails(connection, [(log_id, at) for log_id, _, _, logged, _, at, _ in rows if at < logged])
        found = []
        for log_id, revision, standing, logged, tick, snapshot_at, state in rows:
            campaign = snapshot.restore(state)
            filed = Filed(campaign, log_id, revision, snapshot_at, _milestone(campaign), standing=standing)
            origin = partial(self._origin, log_id) if campaign.basis.origin else None
            campaign.archive = Archive(Log(logged, log.StoredLog(self._database, log_id, self._pulse)), origin)
            campaign.presence.unlogged_tick = tick
            campaign.catch_up(tails[log_id], news)
            found.append(filed)
        return found

    def _origin(self, log_id: int) -> Trial:
        with self._database.reading() as connection:
            rows = connection.query("SELECT state FROM origins WHERE log_id = ?", log_id)
        if not rows:
            raise log.LogGoneError
        return snapshot.restore(rows[0][0]).trial


def prepare(files: Sequence[Filed], settings: str, now: float, snapshot_every: int) -> Writes:
    """The rows that bring the store up to date. If they are not committed, the campaigns must be loaded again."""
    writes, compressor = Writes([], [], [], []), zstandard.ZstdCompressor(level=1)
    for filed in files:
        campaign, events, policy = filed.campaign, filed.campaign.archive.log, filed.campaign.trial.policy
        summary = summarise(campaign)
        standing = _standing(campaign, summary)
        if standing != filed.standing:
            writes.moves.append(census.Move(summary.campaign, filed.standing, standing))
        filed.revision, filed.standing = filed.revision + 1, standing
        writes.campaigns.append(_to_row(filed, summary, standing, settings, now))
        writes.log.extend(log.to_rows(filed.log_id, events.stored, events.hand_over(), compressor))
        is_dear = policy.estimator == "genetic" or policy.model == "auto"
        is_due = (len(events) - filed.snapshot_at) * (_DEARER_REFITS if is_dear else 1) >= snapshot_every
        if is_due or _milestone(campaign) != filed.milestone:
            filed.snapshot_at, filed.milestone = len(events), _milestone(campaign)
            writes.snapshots.append((filed.log_id, len(events), snapshot.save(campaign)))
    return writes


def live_campaigns(database: Database, components: Iterable[str]) -> Iterator[Key]:
    for component in components:
        with database.reading() as connection:
            rows = connection.query("SELECT campaign FROM campaigns WHERE component = ? AND due IS NOT NULL", component)
        yield from ((component, campaign) for (campaign,) in rows)


def by_keys(connection: Connection, columns: str, table: str, keys: Sequence[Key], order: str = "") -> list[Row]:
    rows = []
    for first in range(0, len(keys), 400):
        chunk = keys[first : first + 400]
        sql = f"""
            SELECT {columns} FROM (VALUES {",".join(["(?, ?)"] * len(chunk))}) AS wanted
            CROSS JOIN {table} WHERE component = wanted.column1 AND campaign = wanted.column2 {order}
        """
        rows += connection.query(sql, *(name for key in chunk for name in key))
    return rows


def _milestone(campaign: Campaign) -> object:
    """Changes with all that the log does not hold, or that must not be told twice. So that forces a snapshot."""
    return campaign.incidents.raised, campaign.presence.idle, campaign.presence.partition


def _tails(connection: Connection, starts: list[tuple[int, int]]) -> dict[int, list[Entry]]:
    tails: dict[int, list[Entry]] = defaultdict(list)
    for first in range(0, len(starts), 400):
        wanted = ",".join(f"({log_id}, {start})" for log_id, start in starts[first : first + 400])
        sql = f"""
            SELECT log_id, entries FROM (VALUES {wanted}) AS wanted
            CROSS JOIN log WHERE log_id = wanted.column1 AND stop > wanted.column2 ORDER BY stop
        """
        for log_id, packed in connection.query(sql):
            tails[log_id] += log.unpack(packed)
    return tails


def _to_row(filed: Filed, summary: Summary, standing: Standing, settings: str, now: float) -> Row:
    campaign = filed.campaign
    # Among rejects, the furthest from recovery comes first; among the rest, the nearest to a reject.
    worry = -summary.toward_accept if standing == "reject" else summary.toward_reject
    return (
        *campaign.key,
        filed.log_id,
        filed.place,
        likeness(campaign.key) if filed.revision == 1 else 0,  # only a new row takes it
        filed.revision,
        filed.revision,
        len(campaign.archive.log),
        campaign.presence.unlogged_tick,
        campaign.presence.partition,
        int(campaign.is_split),
        int(summary.phase == "closed"),
        settings,
        campaign.next_due(now),
        now if standing == "retired" else None,
        standing,
        _URGENCY[standing] - 0.4 * worry / (1 + abs(worry)),
        " ".join((*campaign.key, *summary.labels.values())).casefold(),
        _encode(summary).decode(),
    )


def _standing(campaign: Campaign, summary: Summary) -> Standing:
    if summary.phase != "live":
        return "retired"
    if summary.verdict != "reject" and "stale" in campaign.incidents.firing:
        return "stale"
    return "held" if summary.verdict == "accept" and summary.holds else summary.verdict
