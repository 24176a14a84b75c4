"""Turns the readings of a campaign's sources into one exposure that never goes back.

Where a reading could mean two things, the one that adds less exposure is taken: too much would earn a wrong accept.

    reading                                         outcome     exposure
    at or above the source's highest                counted     adds the difference
    below it                                        late        adds nothing
    the third of a rising run from below its half   restart     adds the reading: the counter started again
    a time that is implausibly far ahead            jump        adds nothing
    the source's first since failures were lost     unobserved  adds nothing

Exposure that is implausibly far ahead does not get this far: see `vetting`.
"""

import math
from typing import Literal

from msgspec import Struct

from monitor.errors import EventError
from monitor.tracking.event import Event
from monitor.tracking.policy import Policy

Reading = Literal["counted", "late", "restart", "jump", "unobserved"]

MAX_SOURCES = 1000
LARGEST = 1e100

_MEASURED = ("failure", "progress", "interval")
_JUMP_IN_MTBFS = 1000.0
_JUMP_IN_STEPS = 1e6
_RESTART_RUN = 3
_LONGEST_PAUSE = 5 * 365 * 86400.0
_CLOCK_SKEW = 3600.0


def check_readable(event: Event, policy: Policy) -> None:
    """Refuses an event that lacks what the campaign's clock reads."""
    if policy.clock == "exposure" and event.exposure is None and event.elapsed is None and event.type in _MEASURED:
        raise EventError('is required; to measure by event time instead, set "clock: timestamp"', "exposure")


class Source(Struct, gc=False, array_like=True):
    highest: float = 0.0
    stamped: float = 0.0
    """The timestamp of the highest reading, if it had one."""
    suspect: float = 0.0
    """The last reading that lay below the highest."""
    run: int = 0
    before_restart: float = 0.0
    blind: bool = False


class Clock(Struct, gc=False):
    exposure: float = 0.0
    longest_step: float = 0.0
    sources: dict[str, Source] = {}
    now: float | None = None
    """Under the time clocks: the timestamp that `exposure` has reached."""
    origin: float = 0.0
    suspect: float = 0.0
    blind: bool = False
    lost_at: float | None = None
    """The exposure at which failures may last have been lost."""
    unordered: bool = False
    """The events come by several ways, so low readings do not show a restart."""
    has_progress: bool = False
    stopped: bool = False
    """The campaign is closed."""

    def read(self, event: Event, policy: Policy, sent_at: float | None) -> Reading:
        """Moves `exposure` on, or raises `EventError` with nothing changed."""
        if self.stopped:
            if event.type != "close" and not self._is_behind(event, policy):
                raise EventError("it is closed, and the event lies past its end; start a new campaign", "campaign")
            return "late"
        if policy.clock != "exposure":
            return self._read_time(event, policy, sent_at)
        reading = event.exposure
        if reading is None:
            check_readable(event, policy)
            self.exposure += event.elapsed or 0.0
            self.longest_step = max(self.longest_step, event.elapsed or 0.0)
            return "counted"
        source = self.sources.get(event.source) or self._new_source(event.source)
        if reading < source.highest:
            return self._read_backward(source, reading, event)
        step = reading - source.highest
        if (source.blind or source.before_restart) and (unusual := self._question(source, reading)):
            return unusual
        if step > self.longest_step:
            self.longest_step = step
        # In this order a lone source's exposure is its reading exactly, however often it reports.
        exposure = self.exposure - source.highest + reading
        if exposure > self.exposure:
            self.exposure = exposure
        source.highest, source.run = reading, 0
        if event.timestamp is not None:
            source.stamped = event.seconds or 0.0
        return "counted"

    def step_of(self, event: Event) -> float | None:
        """How far the event lies beyond its source's highest reading. None if it gives no exposure."""
        if event.exposure is None:
            return event.elapsed
        return event.exposure - (self.sources.get(event.source) or self._new_source(event.source)).highest

    def place_of(self, event: Event, policy: Policy) -> float:
        """Roughly the exposure at which a late event happened, if the sources keep in step."""
        if policy.clock != "exposure":
            return ((event.seconds or self.origin) - self.origin) / policy.unit_seconds
        source = self.sources.get(event.source)
        return self.exposure * ((event.exposure or 0.0) / source.highest) if source and source.highest else 0.0

    def is_blind(self, event: Event) -> bool:
        """Whether its step will not count, however long it is."""
        return event.exposure is not None and self.sources[event.source].blind

    def _is_behind(self, event: Event, policy: Policy) -> bool:
        """Whether the event tells of exposure that has been counted already."""
        if policy.clock != "exposure":
            return (event.seconds or math.inf) <= (self.now or 0.0)
        source = self.sources.get(event.source)
        return source is not None and event.exposure is not None and event.exposure <= source.highest

    def tick(self, now: float, policy: Policy) -> None:
        if self.now is None or now <= self.now:
            return
        if self.blind:
            self._skip_to(now, policy)
        else:
            self.now, self.exposure = now, max((now - self.origin) / policy.unit_seconds, self.exposure)

    def go_blind(self) -> None:
        """What happened since each source's last report was not seen, so that stretch is not exposure."""
        self.blind, self.lost_at = True, self.exposure
        for source in self.sources.values():
            source.blind = True

    def _new_source(self, name: str) -> Source:
        if len(self.sources) >= MAX_SOURCES:
            raise EventError(f"the campaign already has {MAX_SOURCES:,} sources, which is the limit", "source")
        source = self.sources[name] = Source(blind=self.blind)
        return source

    def longest_jump(self, policy: Policy) -> float:
        if policy.max_jump:
            return policy.max_jump
        if policy.mtbf:
            return min(_JUMP_IN_MTBFS * max(policy.mtbf, self.longest_step), LARGEST)
        return min(_JUMP_IN_STEPS * self.longest_step, LARGEST) or LARGEST

    def _question(self, source: Source, reading: float) -> Reading | None:
        """Returns None for a forward reading that can be counted as it stands."""
        if source.blind:
            source.highest, source.blind = reading, False
            return "unobserved"
        if source.before_restart and reading >= source.before_restart:
            if source.highest < source.before_restart / 2:
                # The old counter is back, so that was no restart: repay the exposure that was added for it.
                source.highest, source.before_restart = source.highest + source.before_restart, 0.0
                self.exposure += max(reading - source.highest, 0.0)
                source.highest = max(source.highest, reading)
                return "counted"
            source.before_restart = 0.0
        return None

    def _read_backward(self, source: Source, reading: float, event: Event) -> Reading:
        if self.unordered or (event.seconds or math.inf) < source.stamped:
            return "late"
        if source.run and reading >= source.suspect:
            source.run += reading > source.suspect
        else:
            source.run = int(reading < source.highest / 2)
        source.suspect = reading
        if source.run < _RESTART_RUN:
            return "late"
        self.exposure += 0.0 if source.blind else reading
        source.before_restart, source.highest, source.run, source.blind = source.highest, reading, 0, False
        return "restart"

    def _read_time(self, event: Event, policy: Policy, sent_at: float | None) -> Reading:
        stamp = sent_at if event.timestamp is None else event.seconds
        if stamp is None:
            if event.type == "close":
                return "counted"
            raise EventError(f"is required under the {policy.clock} clock", "timestamp")
        if stamp > (LARGEST if sent_at is None else sent_at + _CLOCK_SKEW):
            return "jump"
        if self.now is None:
            self._skip_to(stamp, policy)
            return "counted"
        if stamp < self.now:
            return "late"
        longest = policy.unit_seconds * self.longest_jump(policy)
        if stamp - self.now > (longest if policy.max_jump else min(longest, _LONGEST_PAUSE)):
            # Either side of the jump may be the wrong one, so even a confirmed jump is not counted.
            if not self.now < self.suspect < stamp:
                self.suspect = stamp
                return "jump"
            self._skip_to(self.suspect, policy)
            return self._read_time(event, policy, sent_at)
        outcome: Reading = "unobserved" if self.blind else "counted"
        self.longest_step = max(self.longest_step, (stamp - self.now) / policy.unit_seconds)
        self.tick(stamp, policy)
        return outcome

    def _skip_to(self, stamp: float, policy: Policy) -> None:
        self.now, self.origin, self.blind = stamp, stamp - self.exposure * policy.unit_seconds, False
