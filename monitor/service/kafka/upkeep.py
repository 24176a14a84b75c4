"""What the poll loop does when the topic itself has changed: its partitions, its identity or its settings."""

import logging
import time
from collections.abc import Iterable, Mapping, Set

from monitor.service.committer import Committer
from monitor.service.kafka.cursor import Cursor
from monitor.settings.schema import Kafka
from monitor.sources.kafka.cluster import Look
from monitor.sources.kafka.keys import partitions_of
from monitor.sources.kafka.lookout import Lookout
from monitor.sources.kafka.reader import TopicReader
from monitor.status.vitals import Vitals
from monitor.store import partitions
from monitor.store.campaigns import Campaigns
from monitor.store.database import Database
from monitor.store.outbox import Outbox
from monitor.store.partitions import Claim
from monitor.tracking.alert import Alert

logger = logging.getLogger("monitor.kafka")

_REJOIN_AFTER = 5.0


def is_compacted(look: Look, settings: Kafka) -> bool:
    return look.cleanup == "compact" and not settings.unique_keys


def compaction_warning(topic: str) -> str:
    return (
        f"The topic {topic} is compacted, so Kafka removes failures and no accept passes: set its cleanup.policy to "
        "delete, or set kafka.unique_keys if no two messages share a key."
    )


def vanished(claims: Iterable[Claim], look: Look) -> list[Claim]:
    """The partitions that were read from an earlier topic of this name, and that this one lacks."""
    return [
        each
        for each in claims
        if each.number not in look.spans and each.next_offset is not None and each.topic_id != look.topic_id
    ]


class Upkeep:
    def __init__(
        self, lookout: Lookout, reader: TopicReader, database: Database, committer: Committer, vitals: Vitals
    ) -> None:
        self._lookout, self._settings, self._reader = lookout, lookout.settings, reader
        self._database, self._committer, self._vitals = database, committer, vitals
        self._rejoin_at, self._rejoins = 0.0, 0
        self._announced: bool | None = None

    def check(self, look: Look, cursors: Mapping[int, Cursor]) -> None:
        claims = [cursor.claim for cursor in cursors.values()]
        with self._database.reading() as connection:
            stored = partitions.stored(connection, self._settings.topic)
        partitions.confirm(claims, stored)
        self._mind_assignment(look, cursors.keys(), stored.keys())
        self._mind_compaction(look, cursors.values())
        if 0 in cursors:  # its owner speaks for the whole topic
            self._announce_compaction(claims)
            for gone in vanished(stored.values(), look):
                [claim] = partitions.claim(self._database, gone.topic, [gone.number], self._vitals.owner.name)
                self.report_gap(claim, None)
                partitions.drop(self._database, claim)

    def report_gap(self, claim: Claim, why: str | None) -> None:
        subject, claim.gap_at = f"{claim.topic}/{claim.number}", time.time()
        reason = f"Failures may have been lost from {subject}: {why}; its campaigns' accept evidence starts again."
        alerts = [Alert.of_service("data-loss", "notice", subject, reason, time.time())] if why else []
        count = len(self._lookout.latest.spans) if self._lookout.latest else 1
        keys = [
            key
            for key, home, split in Campaigns(self._database).routes()
            if split or home < 0 or claim.number in partitions_of(key[0], home, count)
        ]
        self._committer.report_gap(claim, keys, alerts)
        self._vitals.gaps += 1

    def _mind_assignment(self, look: Look, ours: Set[int], claimed: Set[int]) -> None:
        """A member that comes back under its old identity keeps its old share, whatever has been added meanwhile."""
        if look.spans.keys() <= claimed and ours <= look.spans.keys():
            self._rejoins = 0
        elif time.monotonic() > self._rejoin_at:
            self._rejoin_at = time.monotonic() + _REJOIN_AFTER * 2 ** min(self._rejoins, 7)
            self._rejoins += 1
            self._reader.rejoin()
            if self._rejoins > 2:
                logger.warning(
                    "no instance reads partitions %s into this store, so no gate passes: does a monitor with another "
                    "store use the group %s?",
                    sorted(look.spans.keys() - claimed),
                    self._settings.group,
                )

    def _mind_compaction(self, look: Look, cursors: Iterable[Cursor]) -> None:
        compacted = is_compacted(look, self._settings)
        if compacted and not self._vitals.compacted:
            logger.error("%s", compaction_warning(self._settings.topic))
        self._vitals.compacted = compacted
        for cursor in cursors:
            claim = cursor.claim
            if claim.thinned and self._settings.unique_keys:
                claim.thinned = 0
                partitions.save(self._database, [claim])
            # Mending the setting brings nothing back. The loss is told once, when all of the holes have been passed.
            elif claim.thinned and not compacted and cursor.is_abreast:
                claim.thinned = 0
                self.report_gap(claim, "compaction removed messages before they were read")

    def _announce_compaction(self, claims: list[Claim]) -> None:
        compacted, topic = self._vitals.compacted, self._settings.topic
        if compacted == self._announced:
            return
        reason = compaction_warning(topic) if compacted else f"Kafka no longer removes failures from the topic {topic}."
        alert = Alert.of_service("data-loss", "firing" if compacted else "resolved", topic, reason, time.time())
        if compacted != Outbox(self._database).is_firing(alert.incident):
            self._committer.announce(alert, claims)
        self._announced = compacted
