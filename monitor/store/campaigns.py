"""Campaigns as rows, and the ways to read them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Literal, NamedTuple

import msgspec

from monitor.reporting.summary import Summary, summarise
from monitor.sequential.verdict import Decision
from monitor.store.database import Connection, Database, Row
from monitor.store.partitions import Owner
from monitor.tracking import state
from monitor.tracking.campaign import Campaign
from monitor.tracking.event import Key

COLUMNS = (
    *("component", "campaign", "revision", "home", "split", "closed", "settings", "due"),
    *("standing", "urgency", "search", "summary", "state"),
)

Standing = Literal["reject", "stale", "continue", "accept", "retired"]
STANDINGS: tuple[Standing, ...] = ("reject", "stale", "continue", "accept", "retired")
"""Worst first."""

_PAGE = 200
_encode = msgspec.json.Encoder().encode
_decode_summaries = msgspec.json.Decoder(list[Summary]).decode


class Stored(NamedTuple):
    campaign: Campaign
    decisions: list[Decision]


def to_row(campaign: Campaign, revision: int, settings: str, now: float) -> Row:
    summary = summarise(campaign)
    standing: Standing = summary.verdict
    if campaign.phase != "live":
        standing = "retired"
    elif standing != "reject" and "stale" in campaign.incidents.firing:
        standing = "stale"
    # Among rejects, the furthest from recovery comes first; among the rest, the nearest to a reject.
    worry = -summary.toward_accept if standing == "reject" else summary.toward_reject
    urgency = STANDINGS.index(standing) - 0.4 * worry / (1 + abs(worry))
    search = " ".join((*campaign.key, *summary.labels.values())).casefold()
    return (
        *(campaign.component, campaign.name, revision, campaign.partition, int(campaign.split)),
        *(
            int(campaign.phase == "closed"),
            settings,
            campaign.next_due(now),
            standing,
            urgency,
            search,
            _encode(summary).decode(),
            state.save(campaign),
        ),
    )


class Campaigns:
    def __init__(self, database: Database) -> None:
        self._database = database

    def load(self, keys: Sequence[Key]) -> list[tuple[Campaign, int]]:
        """Those that exist, each with its revision."""
        with self._database.reading() as connection:
            rows = _by_keys(connection, "state, revision", "campaigns", keys)
        return [(state.restore(saved), revision) for saved, revision in rows]

    def get(self, key: Key) -> Stored | None:
        with self._database.reading() as connection:
            return read_campaign(connection, key)

    def scan(self, component: str | None, campaign: str | None, after: Key = ("", "")) -> Iterator[Stored]:
        """In order of name, a page at a time, so that no reader holds the store or much memory."""
        filters = {name: value for name, value in (("component", component), ("campaign", campaign)) if value}
        sql = f"""
            SELECT component, campaign FROM campaigns
            WHERE (component, campaign) > (?, ?) {"".join(f" AND {name} = ?" for name in filters)}
            ORDER BY component, campaign LIMIT {_PAGE}
        """
        while True:
            with self._database.reading() as connection:
                keys = connection.query(sql, *after, *filters.values())
                page = _with_decisions(connection, keys)
            yield from page
            if len(keys) < _PAGE:
                return
            after = keys[-1]

    def count_live(self) -> int:
        with self._database.reading() as connection:
            return int(connection.query("SELECT count(*) FROM campaigns WHERE due IS NOT NULL")[0][0])

    def due(self, owner: Owner, now: float, limit: int, behind: Collection[int] = ()) -> list[Key]:
        """Leaves out the campaigns that may have unread events on the partitions `behind`."""
        owned, parameters = owner.owns()
        if behind:
            owned += f" AND split = 0 AND home NOT IN ({','.join(map(str, behind))})"
        sql = f"SELECT component, campaign FROM campaigns WHERE due <= ? AND {owned} ORDER BY due LIMIT {limit}"
        with self._database.reading() as connection:
            return connection.query(sql, now, *parameters)

    def make_due(self, owner: Owner, settings: str) -> None:
        """Brings forward the live campaigns that were last written under other settings."""
        owned, parameters = owner.owns()
        with self._database.writing() as connection:
            connection.execute(
                f"UPDATE campaigns SET due = 0 WHERE due > 0 AND settings <> ? AND {owned}", settings, *parameters
            )

    def routes(self) -> list[tuple[Key, int, bool]]:
        """Each open campaign, with its partition and whether it has come on others too."""
        with self._database.reading() as connection:
            rows = connection.query("SELECT component, campaign, home, split FROM campaigns WHERE closed = 0")
        return [((component, campaign), home, bool(split)) for component, campaign, home, split in rows]

    def live_summaries(self, owner: Owner) -> list[Summary]:
        owned, parameters = owner.owns()
        # One row for all: fetching each would wait its turn for the GIL, behind the poll loop.
        joined = f"{self._database.dialect['join_text']}(summary, ',')"
        with self._database.reading() as connection:
            rows = connection.query(
                f"SELECT {joined} FROM campaigns WHERE standing <> 'retired' AND {owned}", *parameters
            )
        return _decode_summaries(f"[{rows[0][0] or ''}]")

    def worst_first(
        self, search: str, standing: str | None, limit: int, offset: int
    ) -> tuple[list[tuple[Standing, Summary]], dict[str, int]]:
        """A page of the campaigns that match every word, and the number that do in each standing."""
        words = [
            word.replace("!", "!!").replace("%", "!%").replace("_", "!_") for word in search.casefold().split()[:8]
        ]
        matching = " AND ".join(["1 = 1", *["search LIKE ? ESCAPE '!'"] * len(words)])
        patterns = [f"%{word}%" for word in words]
        page = f"""
            WHERE {matching} AND standing {"=" if standing else "<>"} ?
            ORDER BY urgency, component, campaign LIMIT {limit} OFFSET {offset}
        """
        with self._database.reading() as connection:
            counts = connection.query(
                f"SELECT standing, count(*) FROM campaigns WHERE {matching} GROUP BY 1", *patterns
            )
            rows = connection.query(f"SELECT standing, summary FROM campaigns {page}", *patterns, standing or "retired")
        summaries = _decode_summaries(f"[{','.join(summary for _, summary in rows)}]")
        return [(row[0], summary) for row, summary in zip(rows, summaries, strict=True)], dict(counts)


def read_campaign(connection: Connection, key: Key) -> Stored | None:
    return next(iter(_with_decisions(connection, [key])), None)


def _by_keys(connection: Connection, columns: str, table: str, keys: Sequence[Key], order: str = "") -> list[Row]:
    rows = []
    for first in range(0, len(keys), 400):
        chunk = keys[first : first + 400]
        sql = f"""
            SELECT {columns} FROM (VALUES {",".join(["(?, ?)"] * len(chunk))}) AS wanted
            CROSS JOIN {table} WHERE component = wanted.column1 AND campaign = wanted.column2 {order}
        """
        rows += connection.query(sql, *(name for key in chunk for name in key))
    return rows


def _with_decisions(connection: Connection, keys: Sequence[Key]) -> list[Stored]:
    decisions = defaultdict(list)
    columns = "component, campaign, verdict, exposure, failures, cause, reason"
    for component, campaign, *fields in _by_keys(connection, columns, "decisions", keys, "ORDER BY number"):
        decisions[component, campaign].append(Decision(*fields))
    rows = _by_keys(connection, "state", "campaigns", keys, "ORDER BY component, campaign")
    return [Stored(campaign, decisions[campaign.key]) for campaign in (state.restore(saved) for (saved,) in rows)]
