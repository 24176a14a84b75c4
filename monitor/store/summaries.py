"""Lists of campaigns, from the summaries that are stored with them. No campaign is loaded for these."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from monitor.reporting.summary import Summary
from monitor.store import census, doubts
from monitor.store.census import STANDINGS, Standing
from monitor.store.database import Connection, Database, Row
from monitor.store.filing import by_keys
from monitor.store.partitions import Owner
from monitor.tracking.doubts import ANY_CAMPAIGN
from monitor.tracking.event import Key
from monitor.tracking.holds import HoldKind

_LIVE = STANDINGS[:-1]
_WORST_FIRST = "ORDER BY urgency, component, campaign"
_UNDER_OLD_SETTINGS = "due = 0"  # as `make_due` leaves them
_HELD_FROM_OUTSIDE = (
    _UNDER_OLD_SETTINGS,
    "(component, campaign) IN (SELECT component, campaign FROM doubts)",
    f"component IN (SELECT component FROM doubts WHERE campaign = '{ANY_CAMPAIGN}')",
)
_MOST_WORDS = 8
_decode = msgspec.json.Decoder(list[Summary]).decode


class Page(NamedTuple):
    rows: list[tuple[Standing, Summary]]
    counts: dict[str, int]
    """Of all that match, by standing."""


class Live(NamedTuple):
    summaries: list[Summary]
    left_out: dict[str, int]
    """How many a limit has cut, by standing."""


class Summaries:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, key: Key) -> Summary | None:
        with self._database.reading() as connection:
            return next(iter(_decoded(by_keys(connection, "summary", "campaigns", [key]))), None)

    def live(self, owner: Owner, limit: int | None = None) -> Live:
        """With a limit, those that stand worst."""
        owned, parameters = owner.owns()
        with self._database.reading() as connection:
            if limit is None:
                sql = f"SELECT summary FROM campaigns WHERE standing <> 'retired' AND {owned}"
                return Live(self._in_bulk(connection, sql, parameters), {})
            # One instance alone owns them all, and can then use the census.
            listing = _Listing(connection, *(([owned], parameters) if self._database.shared else ([], [])))
            live, counts = Live([], {}), listing.counts()
            for shown in _LIVE:
                found = self._in_bulk(connection, *listing.page(shown, limit - len(live.summaries)))
                live.summaries.extend(found)
                live.left_out[shown] = counts.get(shown, 0) - len(found)
            return live

    def of_release(self, campaign: str) -> list[Summary]:
        """Of every component that has it, retired or not."""
        with self._database.reading() as connection:
            return self._in_bulk(connection, "SELECT summary FROM campaigns WHERE campaign = ?", [campaign])

    def releases(self, limit: int) -> list[str]:
        with self._database.reading() as connection:
            return census.shared_names(connection, limit)

    def newest_first(self, component: str, limit: int, offset: int) -> tuple[list[Summary], int]:
        """A page of a component's campaigns by when they began, and how many it has."""
        own = "FROM campaigns WHERE component = ?"
        page = f"SELECT summary {own} AND place > 0 ORDER BY place DESC, campaign DESC LIMIT {limit} OFFSET {offset}"
        with self._database.reading() as connection:
            total, placed = connection.query(f"SELECT count(*), count(nullif(place, 0)) {own}", component)[0]
            rows = connection.query(page, component)
            older = connection.query(f"SELECT summary {own} AND place = 0", component) if len(rows) < limit else []
        # The first release kept no places, so its campaigns go by their last events.
        unplaced = sorted(_decoded(older), key=lambda each: (each.last_seen, each.campaign), reverse=True)
        return [*_decoded(rows), *unplaced[max(offset - placed, 0) :]][:limit], total

    def outside_holds(self) -> dict[Key, set[HoldKind]]:
        """What the store knows and the summaries do not. The campaign may be `ANY_CAMPAIGN`."""
        found: dict[Key, set[HoldKind]] = {key: {*kinds} for key, kinds in doubts.kinds(self._database).items()}
        with self._database.reading() as connection:
            rows = connection.query(f"SELECT component, campaign FROM campaigns WHERE {_UNDER_OLD_SETTINGS}")
        for component, campaign in rows:
            found.setdefault((component, campaign), set()).add("behind")
        return found

    def worst_first(
        self, search: str, standing: str | None, limit: int, offset: int, *, all_held: bool = False
    ) -> Page:
        """Those that match every word. Only a search reads more of the table than the page shows."""
        words = search.casefold().split()[:_MOST_WORDS]
        patterns = [f"%{word.replace('!', '!!').replace('%', '!%').replace('_', '!_')}%" for word in words]
        with self._database.reading() as connection:
            listing = _Listing(connection, ["search LIKE ? ESCAPE '!'"] * len(words), patterns, all_held=all_held)
            page = Page([], listing.counts())
            for shown in (each for each in STANDINGS if each == standing) if standing else _LIVE:
                count, room = page.counts.get(shown, 0), limit - len(page.rows)
                if room and offset < count:
                    sql, parameters = listing.page(shown, room, offset)
                    page.rows.extend((shown, each) for each in _decoded(connection.query(sql, *parameters)))
                offset = max(offset - count, 0)
        return page

    def _in_bulk(self, connection: Connection, sql: str, parameters: Sequence[object]) -> list[Summary]:
        # One row for all: fetching each would wait its turn for the GIL, behind the poll loop.
        joined = f"SELECT {self._database.dialect['join_text']}(summary, ',') FROM ({sql}) AS chosen"
        return _decode(f"[{connection.query(joined, *parameters)[0][0] or ''}]")


class _Listing:
    """The campaigns that meet some conditions, by the standing that they show: an accept may be held from outside."""

    def __init__(
        self, connection: Connection, conditions: Sequence[str], parameters: Sequence[object], *, all_held: bool = False
    ) -> None:
        self._connection, self._all_held = connection, all_held
        self._matching, self._parameters = " AND ".join(conditions) or "1 = 1", list(parameters)

    def counts(self) -> dict[str, int]:
        if self._parameters:
            sql = f"SELECT standing || '', count(*) FROM campaigns WHERE {self._matching} GROUP BY 1"
            counts = dict(self._connection.query(sql, *self._parameters))
        else:
            counts = census.by_standing(self._connection)
        held = accepts = counts.get("accept", 0)
        if not self._all_held:
            found, parameters = self._union(self._held_accepts())
            held = self._connection.query(f"SELECT count(*) FROM {found}", *parameters)[0][0]
        return counts | {"held": counts.get("held", 0) + held, "accept": accepts - held}

    def page(self, shown: Standing, limit: int, offset: int = 0) -> tuple[str, list[object]]:
        """A query for the summaries, and its parameters."""
        conditions = [f"standing = '{shown}'"]
        if shown == "held":
            conditions += self._held_accepts()
        elif shown == "accept":
            conditions[0] += f" AND NOT ({' OR '.join(f'({each}) IS TRUE' for each in _HELD_FROM_OUTSIDE)})"
        found, parameters = self._union([f"{each} {_WORST_FIRST} LIMIT {offset + limit}" for each in conditions])
        return f"SELECT summary FROM {found} {_WORST_FIRST} LIMIT {limit} OFFSET {offset}", parameters

    def _held_accepts(self) -> list[str]:
        if self._all_held:
            return ["standing = 'accept'"]
        # Adding '' keeps the database from walking the index of all accepts, as these are few.
        return [f"standing || '' = 'accept' AND {each}" for each in _HELD_FROM_OUTSIDE]

    def _union(self, conditions: Sequence[str]) -> tuple[str, list[object]]:
        matching = f"SELECT urgency, component, campaign, summary FROM campaigns WHERE {self._matching}"
        parts = " UNION ".join(f"SELECT * FROM ({matching} AND {each}) AS part" for each in conditions)
        return f"({parts}) AS found", self._parameters * len(conditions)


def _decoded(rows: Sequence[Row]) -> list[Summary]:
    return _decode(f"[{','.join(summary for (summary,) in rows)}]")
