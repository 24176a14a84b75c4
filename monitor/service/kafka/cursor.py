"""The reading of one partition: where it resumes, and whether messages have gone missing from it."""

import time
from collections.abc import Callable
from itertools import dropwhile
from operator import attrgetter

from monitor.sources.kafka.cluster import Look, Span
from monitor.sources.kafka.reader import TopicReader, fingerprint
from monitor.sources.kafka.records import Record
from monitor.store.partitions import Claim

_CLOCK_SKEW_MS = 60_000
_ABREAST_WITHIN = 3.0


def was_recreated(claim: Claim, look: Look) -> bool:
    """On another cluster the topic may be a mirror, which only its messages can tell."""
    ours, theirs = claim.topic_id or "", look.topic_id or ""
    return ours != theirs and ours.partition("/")[0] == theirs.partition("/")[0]


class Cursor:
    def __init__(self, claim: Claim, reader: TopicReader, report_gap: Callable[[Claim, str | None], None]) -> None:
        """`report_gap` commits the claim with the consequences of a loss, and announces its cause if given one."""
        self.claim, self._reader, self._report_gap = claim, reader, report_gap
        self.claimed_at = self.caught_up_at = time.time()
        self.is_reading = self.has_caught_up = False
        self.span = Span(0, 0, 0)
        self._unverified = False
        self._horizon: tuple[float, int] | None = None

    @property
    def offset(self) -> int:
        return self.claim.next_offset or 0

    @property
    def is_abreast(self) -> bool:
        return self.has_caught_up and self.caught_up_at > time.time() - _ABREAST_WITHIN

    def resume(self, look: Look, span: Span, *, was_added: bool) -> None:
        """The look must be newer than the claim. A partition that `was_added` is younger than the store's reading."""
        claim, recreated = self.claim, was_recreated(self.claim, look)
        claim.topic_id, self.span, self.is_reading = look.topic_id, span, True
        claim.among = claim.among or len(look.spans)
        if claim.next_offset is None and was_added:
            claim.next_offset = 0
        if claim.next_offset is None:
            claim.next_offset, claim.gap_at = span.first, time.time() if span.first else None
        elif recreated:
            claim.newest = 0  # none of its messages has been counted, whatever their timestamps
            self._jump(span.first, None if claim.number else "the whole topic was deleted and recreated")
        elif self.offset < span.first:
            self._jump(span.first, f"offsets {self.offset} to {span.first - 1} aged out before they were read")
        elif self.offset > span.end:
            self._jump(span.first, f"it ends at offset {span.end}, not {self.offset}: it was recreated or cut")
        # The last message is read again, to see that it is still the same log.
        self._unverified = claim.last_offset is not None and claim.last_offset >= span.first
        self._reader.read_from(claim.number, (claim.last_offset or 0) if self._unverified else self.offset)

    def unread(self, records: list[Record]) -> list[Record]:
        claim = self.claim
        if self._unverified:
            records = self._verified(records)
        if claim.rewound:  # a log that was cut, rather than recreated, still begins with what we have counted
            records = list(dropwhile(lambda record: 0 < record.timestamp <= claim.newest, records))
            claim.rewound = int(not records)
        newest = max(map(attrgetter("timestamp"), records), default=0)
        claim.newest = max(claim.newest, min(newest, int(time.time() * 1000) + _CLOCK_SKEW_MS))
        return records

    def move_on(self, last: Record | None) -> bool:
        """Takes the claim past all that was polled, up to the message `last`. Returns whether that moved it."""
        claim, offset = self.claim, self.offset
        if last:
            claim.last_offset, claim.fingerprint = last.offset, fingerprint(last)
        claim.thinned |= self._reader.holes_until(claim.number) > offset
        # The position also passes transaction markers, which are offsets without a message.
        claim.next_offset = max(self._reader.position(claim.number), last.offset + 1 if last else 0, offset)
        return claim.next_offset > offset

    def compare(self, look: Look) -> None:
        """Notes how far behind it is. Once it reaches the end that a look saw, nothing sent before that is unread."""
        if self.is_reading and (span := look.spans.get(self.claim.number)):
            self.span = span
            self._horizon = (self.offset < span.end and self._horizon) or (look.at, span.end)
        if self._horizon and self.offset >= self._horizon[1]:
            self.caught_up_at, self.has_caught_up, self._horizon = self._horizon[0], True, None

    def _verified(self, records: list[Record]) -> list[Record]:
        claim, self._unverified = self.claim, False
        if records[0].offset == claim.last_offset and fingerprint(records[0]) != claim.fingerprint:
            self._jump(self.span.first, f"offset {claim.last_offset} holds another message: it was recreated or cut")
            self._reader.read_from(claim.number, self.offset)
            return []
        return [record for record in records if record.offset >= self.offset]

    def _jump(self, offset: int, why: str | None) -> None:
        claim = self.claim
        claim.rewound |= offset < self.offset
        claim.next_offset, claim.last_offset, claim.fingerprint, self._horizon = offset, None, None, None
        self._report_gap(claim, why)
