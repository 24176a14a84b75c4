"""The ways to find and read stored campaigns."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from monitor.reporting.report import Detail, Report, report
from monitor.sequential.verdict import Decision
from monitor.store import census, doubts
from monitor.store.database import Connection, Database
from monitor.store.filing import Filing, by_keys
from monitor.store.partitions import Owner
from monitor.tracking.campaign import Campaign
from monitor.tracking.doubts import ANY_CAMPAIGN, Doubts
from monitor.tracking.event import Doubt, Key
from monitor.tracking.lineage import REACH, Lineage
from monitor.tracking.news import News
from monitor.tracking.twins import likeness, twins_among

_PAGE = 200


class Stored(NamedTuple):
    campaign: Campaign
    decisions: list[Decision]
    doubts: list[Doubt]
    twins: Sequence[Key] = ()

    def report(self, detail: Detail, now: float) -> Report:
        return report(self.campaign, self.decisions, detail, now, self.doubts, self.twins)


class Campaigns:
    def __init__(self, database: Database) -> None:
        self._database = database

    def find(self, key: Key) -> Campaign | None:
        return next((filed.campaign for filed in Filing(self._database).load([key], News())), None)

    def get(self, key: Key) -> Stored | None:
        with self._database.reading() as connection:
            return next(iter(self.read(connection, [key])), None)

    def get_many(self, keys: Sequence[Key]) -> dict[Key, Stored]:
        with self._database.reading() as connection:
            return {each.campaign.key: each for each in self.read(connection, keys)}

    def read(self, connection: Connection, keys: Sequence[Key]) -> list[Stored]:
        """Those that exist, with their decisions, in order of name."""
        decisions = defaultdict(list)
        columns = "component, campaign, verdict, exposure, failures, cause, reason"
        for component, campaign, *fields in by_keys(connection, columns, "decisions", keys, "ORDER BY number"):
            decisions[component, campaign].append(Decision(*fields))
        files = Filing(self._database).read(connection, keys, News())
        raised = doubts.load(connection, {component for component, _ in keys})
        found, twins = {each.campaign.key: each.campaign for each in files}, _twins(connection, keys)
        return [Stored(each, decisions[key], raised.about(key), twins.get(key, ())) for key, each in found.items()]

    def twins(self, keys: Sequence[Key]) -> dict[Key, list[Key]]:
        """The campaigns need not exist."""
        with self._database.reading() as connection:
            return _twins(connection, keys)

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
                page = self.read(connection, keys)
            yield from page
            if len(keys) < _PAGE:
                return
            after = keys[-1]

    def lineage(self, components: Sequence[str]) -> Lineage:
        places: dict[str, dict[str, int]] = defaultdict(dict)
        for first in range(0, len(components), _PAGE):
            chunk = components[first : first + _PAGE]
            sql = f"""
                SELECT component, campaign, place FROM (
                    SELECT component, campaign, place,
                        row_number() OVER (PARTITION BY component ORDER BY place DESC, campaign DESC) AS age
                    FROM campaigns WHERE component IN ({",".join("?" * len(chunk))})
                ) AS latest WHERE age <= {REACH} ORDER BY age DESC
            """
            with self._database.reading() as connection:
                for component, campaign, place in connection.query(sql, *chunk):
                    places[component][campaign] = place
        return Lineage(places)

    def count_live(self) -> int:
        with self._database.reading() as connection:
            return census.count_live(connection)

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

    def retired_before(self, moment: float) -> list[tuple[Key, float, int]]:
        """Each with when it was last written, and its revision."""
        sql = "SELECT component, campaign, retired_at, revision FROM campaigns WHERE retired_at < ?"
        with self._database.reading() as connection:
            rows = connection.query(sql, moment)
        return [((component, campaign), at, revision) for component, campaign, at, revision in rows]

    def doubts_about(self, key: Key) -> list[Doubt]:
        """The campaign need not exist."""
        return self.doubts_of([key[0]]).about(key)

    def doubts_of(self, components: Collection[str]) -> Doubts:
        with self._database.reading() as connection:
            return doubts.load(connection, components)

    def components(self, campaign: str) -> set[str]:
        """Those that have any campaign, or whose events for this one may all have been refused."""
        with self._database.reading() as connection:
            rows = connection.query("SELECT DISTINCT component FROM campaigns")
            rows += connection.query(
                "SELECT DISTINCT component FROM doubts WHERE campaign IN (?, ?)", campaign, ANY_CAMPAIGN
            )
        return {component for (component,) in rows if component}

    def latest_of(self, components: Sequence[str]) -> dict[str, str]:
        """The campaign that began last, of each component that has one."""
        latest: dict[str, str] = {}
        for first in range(0, len(components), _PAGE):
            chunk = components[first : first + _PAGE]
            sql = f"""
                SELECT component, campaign FROM campaigns WHERE component IN ({",".join("?" * len(chunk))})
                ORDER BY place, campaign
            """
            with self._database.reading() as connection:
                latest.update(connection.query(sql, *chunk))
        return latest


def _twins(connection: Connection, keys: Sequence[Key]) -> dict[Key, list[Key]]:
    alike = set(keys)
    for first in range(0, len(keys), _PAGE):
        wanted = ",".join(str(likeness(key)) for key in keys[first : first + _PAGE])
        alike.update(connection.query(f"SELECT component, campaign FROM campaigns WHERE likeness IN ({wanted})"))
    return twins_among(sorted(alike)) if len(alike) > 1 else {}
