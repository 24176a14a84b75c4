"""Reads the next steps of one source, and stores them as a batch of events beside the new cursor."""

from bisect import bisect_right
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache, partial
from typing import NamedTuple

import msgspec
from xxhash import xxh3_64_hexdigest

from monitor.settings.schema import Prometheus, Settings
from monitor.sources.prometheus.client import Client, PrometheusError
from monitor.sources.prometheus.intervals import intervals
from monitor.sources.prometheus.ledger import Ledger, Scrape, scrapes_in
from monitor.sources.prometheus.query import queries_of
from monitor.store.polling import Feed, Polling, Progress
from monitor.tracking.doubts import as_event
from monitor.tracking.event import Doubt, Event, Key
from monitor.tracking.policy import Policy
from monitor.tracking.units import is_other_measure, time_unit
from monitor.wording import printable

LOOK_BACK = 15 * 60_000
"""For the counters' values at the start."""
_OVERLAP = 5 * 60_000  # read again each time, for samples that were stored late
_TENANT_HEADERS = ("x-scope-orgid", "thanos-tenant")
_SCRAPES_AT_A_TIME, _EVENTS_AT_A_TIME, _STEPS_AT_A_TIME = 20_000, 2000, 1000


class Batch(NamedTuple):
    progress: Progress
    ledger: bytes
    events: bytes
    feeds: dict[Key, Feed]
    """Those that have changed."""


def identity_of(source: Prometheus) -> str:
    """Other settings than these may change without making the stored counters meaningless."""
    failures, exposure, _ = queries_of(source)
    parts = source.url.rstrip("/"), failures.text, exposure.text, source.component, source.campaign, source.start
    tenant = [value for name, value in source.headers.items() if name.lower() in _TENANT_HEADERS]
    return xxh3_64_hexdigest(msgspec.json.encode([*parts, tenant]))


def unit_for(key: Key, policy: Policy, unit: str | None) -> str | None:
    """For the campaign's events. Raises `PrometheusError` if it would misread them."""
    name = f'the component "{printable(key[0])}"'
    if policy.clock != "exposure":
        raise PrometheusError(f"{name} has the {policy.clock} clock, which would take missing data for exposure")
    if time_unit(policy.unit):
        if not time_unit(unit or ""):
            raise PrometheusError(f'{name} measures time, in "{policy.unit}"; give the source\'s unit of time')
        return unit
    if unit and is_other_measure(unit, policy.unit):
        raise PrometheusError(f'{name} counts "{policy.unit}", but the source\'s unit is "{unit}"')
    return None


class Reading:
    def __init__(self, source: Prometheus, polling: Polling, settings: Callable[[], Settings]) -> None:
        self.source, self.identity, self._queries = source, identity_of(source), queries_of(source)
        self._polling, self._settings, self._client = polling, settings, Client(source)
        self._step, self._steps, self._is_checked = round(1000 * source.step), 10, False

    def due_to(self, now: float) -> int:
        """The end of the latest step whose samples should all be there."""
        return round(1000 * (now - self.source.delay)) // self._step * self._step

    def read(self, progress: Progress, former: list[str], now: float) -> Batch:
        """Changes nothing. `former` are the sources that have left the settings, whose stretches are not read twice."""
        if not self._is_checked:
            self._client.check_counters(self._queries)
            self._is_checked = True
        stored, begin = self._polling.ledger(self.identity), progress.read_to
        ledger = msgspec.msgpack.decode(stored, type=Ledger) if stored else Ledger()
        until = min((begin // self._step + self._steps) * self._step, self.due_to(now))
        scrapes = self._fetch(begin - (_OVERLAP if stored else LOOK_BACK), until)
        times = [each.at for each in scrapes]
        first = 0 if stored else bisect_right(times, begin)
        if not stored:
            ledger.prime(scrapes[:first])
        # Samples that were there at the last reading are gone, so those after them may be too.
        is_lost = ledger.seen_at > begin - _OVERLAP and not (times and times[0] <= begin)
        events = [as_event(key, self._loss(begin)) for key in ledger.running()] if is_lost else []

        known, counted = self._polling.feeds(self.identity), self._counted_by(former)
        closed = self._polling.closed({each.names[0] for each in scrapes} | {each.component for each in events})
        events = [each for each in events if closed.get(each.key, now) > begin / 1000]
        feeds, settings, is_zero = dict(known), self._settings(), self.source.absent_failures == "zero"
        unit_of = cache(lambda key: unit_for(key, settings.policy_for(key), self._queries.unit))
        as_events = partial(intervals, source=str(self.source.name), identity=self.identity)
        while begin < until and len(events) < _EVENTS_AT_A_TIME:
            end = (begin // self._step + 1) * self._step
            last = bisect_right(times, end)
            for key, entry in ledger.step(scrapes[first:last], self._step, absent_is_zero=is_zero).items():
                if counted.get(key, 0) <= begin < 1000 * closed.get(key, now):
                    events += as_events(key, entry, end, unit=unit_of(key))
                    feeds[key] = Feed(end) if any(entry) else feeds.get(key, Feed())
            first, begin = last, end

        blind = ledger.blind_spots(begin, self._step, absent_is_zero=is_zero)
        feeds = {key: Feed(feeds.get(key, Feed()).counted_to, blind.get(key, "")) for key in {*feeds, *blind}}
        return Batch(
            progress._replace(name=str(self.source.name), read_to=begin, warning=_warning(ledger, begin)),
            msgspec.msgpack.encode(ledger),
            msgspec.json.encode(events),
            {key: feed for key, feed in feeds.items() if feed != known.get(key)},
        )

    def close(self) -> None:
        self._client.close()

    def _fetch(self, after: int, until: int) -> list[Scrape]:
        """Failures last: a scrape that is stored in between then shows its failures without its exposure."""
        try:
            exposure = self._client.series(self._queries.exposure, after, until)
            failures = self._client.series(self._queries.failures, after, until)
        except PrometheusError:
            self._steps = max(self._steps // 4, 1)  # it may have been too much at once
            raise
        samples = sum(len(each.samples) for each in (*failures, *exposure))
        scrapes = scrapes_in(failures, exposure, self.source)
        is_heavy = max(len(scrapes), samples / 10) > _SCRAPES_AT_A_TIME
        self._steps = max(self._steps // 2, 1) if is_heavy else min(2 * self._steps, _STEPS_AT_A_TIME)
        return scrapes

    def _counted_by(self, sources: list[str]) -> dict[Key, int]:
        counted: dict[Key, int] = {}
        for source in sources:
            for key, feed in self._polling.feeds(source).items():
                counted[key] = max(feed.counted_to, counted.get(key, 0))
        return counted

    def _loss(self, at: int) -> Doubt:
        moment = datetime.fromtimestamp(at / 1000, UTC).strftime("%Y-%m-%d %H:%M UTC")
        cause = f'the source "{self.source.name}" no longer has its samples of {moment}, so failures may be lost'
        return Doubt("slip", cause, 0)


def events_in(batch: bytes) -> list[Event]:
    return msgspec.json.decode(batch, type=list[Event])


def _warning(ledger: Ledger, end: int) -> str:
    if all(each.exposed_at <= end - _OVERLAP for each in ledger.processes.values()):
        return "has no recent sample of exposure"
    return "leaves out series that lack the label of the component or the campaign" if ledger.unlabelled else ""
