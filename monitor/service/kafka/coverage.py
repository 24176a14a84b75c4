"""A pass takes in every message that Kafka had acknowledged when the question was asked, whichever instance answers.

So each question takes a fresh look at the topic, and waits a little for the store's offsets to reach its ends. The
campaign and the offsets are read in one transaction. All partitions count, since any producer may write to any. The one
exception is a partition that Kafka itself holds back, for want of a leader or by a quota: it delays only the campaigns
whose events belong on it.
"""

import asyncio
import time
from contextlib import suppress
from typing import NamedTuple

from monitor.service.kafka.upkeep import compaction_warning, is_compacted, vanished
from monitor.settings.schema import Kafka
from monitor.sources.kafka.cluster import Look, Span
from monitor.sources.kafka.connection import BrokerError
from monitor.sources.kafka.keys import partitions_of
from monitor.sources.kafka.lookout import Lookout
from monitor.status.intake import Answer
from monitor.store import partitions
from monitor.store.campaigns import Campaigns, Stored
from monitor.store.database import Database
from monitor.store.partitions import Claim
from monitor.tracking.event import Key
from monitor.tracking.holds import Hold
from monitor.wording import counted

PATIENCE = 3.0

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.005, 0.1
_NAMED = 3


class Shortfall(NamedTuple):
    partition: int
    why: str
    held_back: bool = False
    """By Kafka, rather than by the monitor or a producer."""


class Coverage:
    def __init__(self, lookout: Lookout, database: Database) -> None:
        self._lookout, self._database = lookout, database

    async def answer(self, key: Key) -> Answer:
        deadline, pause = time.monotonic() + PATIENCE, _SHORTEST_PAUSE
        _, before = await asyncio.to_thread(self._read, None)
        look: Look | None = None
        while True:
            if look is None or None in look.spans.values():
                look = await self._look_again(look, deadline)
            stored, claims = await asyncio.to_thread(self._read, key)
            short = shortfalls(look, claims, before) if look else []
            if (look and not short) or time.monotonic() + pause > deadline:
                return self._judge(stored, look, claims, short)
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _read(self, key: Key | None) -> tuple[Stored | None, dict[int, Claim]]:
        with self._database.reading() as connection:
            stored = next(iter(Campaigns(self._database).read(connection, [key])), None) if key else None
            return stored, partitions.stored(connection, self._lookout.settings.topic)

    async def _look_again(self, first: Look | None, deadline: float) -> Look | None:
        """Fills in only the ends that are not known yet: a later end would do, but takes longer to reach."""
        with suppress(BrokerError, TimeoutError):
            look = await asyncio.wait_for(asyncio.wrap_future(self._lookout.fresh()), deadline - time.monotonic())
            if first is None or first.topic_id != look.topic_id:
                return look
            return first._replace(
                spans={number: span or look.spans.get(number) for number, span in first.spans.items()}
            )
        return first

    def _judge(
        self, stored: Stored | None, look: Look | None, claims: dict[int, Claim], short: list[Shortfall]
    ) -> Answer:
        settings = self._lookout.settings
        if look is None:
            cause = self._lookout.error or "Kafka did not answer in time"
            return Answer(
                stored, [Hold("behind", f"Unread failures cannot be ruled out until Kafka answers: {cause}.")]
            )
        own = set(look.spans)
        if stored and not stored.campaign.is_split and (home := stored.campaign.presence.partition) in look.spans:
            own = partitions_of(stored.campaign.key[0], home, len(look.spans))
        excused = [each for each in short if each.held_back and each.partition not in own]
        holds, warnings = [], []
        if binding := [each for each in short if each not in excused]:
            holds.append(Hold("behind", f"The monitor has yet to count all that Kafka has taken: {_listed(binding)}."))
        if excused:
            warnings.append(f"This leaves out partitions that carry other components: {_listed(excused)}.")
        return Answer(stored, [*holds, *compaction_holds(look, claims, settings)], warnings)


def compaction_holds(look: Look, claims: dict[int, Claim], settings: Kafka) -> list[Hold]:
    if is_compacted(look, settings):
        return [Hold("compacted", compaction_warning(settings.topic))]
    if any(each.thinned for each in claims.values()) and not settings.unique_keys:
        return [Hold("compacted", "Compaction has removed unread messages, and the loss is being taken in.")]
    return []


def shortfalls(look: Look, claims: dict[int, Claim], before: dict[int, Claim]) -> list[Shortfall]:
    """The partitions where the store has not reached the look. `before` is what it held before the look began."""
    found = [_shortfall(n, span, look, claims.get(n), before.get(n)) for n, span in look.spans.items()]
    gone = [Shortfall(each.number, "is gone, as the topic was recreated") for each in vanished(claims.values(), look)]
    return [*filter(None, found), *gone]


def _shortfall(
    number: int, span: Span | None, look: Look, claim: Claim | None, before: Claim | None
) -> Shortfall | None:
    offset = claim.next_offset if claim else None
    if claim and offset is not None and claim.topic_id and claim.topic_id != look.topic_id:
        return Shortfall(number, "must be read from its start, as the topic was recreated")
    if span is None:
        return Shortfall(number, "has no leader that answers", held_back=True)
    if claim is None or offset is None:
        return Shortfall(number, "is not yet read into this store by any instance") if span.end else None
    if claim.topic_id != look.topic_id:
        return Shortfall(number, "has not been read since the upgrade")
    if before and (before.next_offset or 0) > span.end and before.gap_at == claim.gap_at:
        return Shortfall(number, "has lost messages that were read")
    if offset >= span.end:
        return None
    unread = f"has {counted(span.end - offset, 'unread message')}"
    if claim.throttled_until > time.time():
        return Shortfall(number, f"{unread}, and a quota slows its reading", held_back=True)
    if offset >= span.stable:
        return Shortfall(number, f"{unread} behind a producer's open transaction")
    return Shortfall(number, f"{unread}, as its owner is busy or away")


def _listed(short: list[Shortfall]) -> str:
    named = [f"partition {each.partition} {each.why}" for each in short[:_NAMED]]
    return "; ".join(named + [f"and {len(short) - _NAMED} more"] * (len(short) > _NAMED))
