"""The intake, with the holds of the Prometheus sources. They come from the store, so every instance gives the same."""

import asyncio
import math
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import NamedTuple

from monitor.service.direct import DirectIntake
from monitor.service.kafka.intake import KafkaIntake
from monitor.service.prometheus.reading import identity_of
from monitor.settings.schema import Prometheus, Settings
from monitor.status.intake import Answer, SourceState
from monitor.store.database import Database, StoreUnavailableError
from monitor.store.polling import Polling, Progress
from monitor.tracking.event import Event, Key
from monitor.tracking.holds import Hold
from monitor.wording import span

_SLACK = 15.0  # for a query, and for another instance to take over
_CACHED = 0.5
_BLINDNESS = {
    "unmatched": "has no series of failures for it, so its exposure waits uncounted. Mend the failures query. If it is "
    "right, have the service export the counter at 0, or set absent_failures: zero.",
    "missing": "gives its exposure but no longer its failures, so that exposure waits uncounted. Their return lifts "
    "this.",
    "unlabelled": "has failures that lack the label of the component or the campaign, and may be its own. Add the "
    "label, or leave those series out of the query.",
}


class _Lag(NamedTuple):
    source: str
    hold: Hold
    concerns_all: bool
    """It has never been read to the present, so there is no telling which components it feeds."""


class PolledIntake:
    def __init__(self, intake: DirectIntake | KafkaIntake, database: Database) -> None:
        self._intake, self._polling = intake, Polling(database)
        self._sources: dict[str, Prometheus] = {}
        self._blind: Mapping[Key, Sequence[Hold]] = {}
        self._blind_at = -math.inf

    def configure(self, settings: Settings) -> None:
        self._sources = {identity_of(source): source for source in settings.prometheus}

    def submit(self, events: Sequence[Event]) -> Future[list[str]]:
        return self._intake.submit(events)

    async def answer(self, key: Key) -> Answer:
        if not self._sources:
            return await self._intake.answer(key)
        # Before the campaign is read: a hold that lifts in between may have changed the verdict.
        lags, feeding, blind = await asyncio.to_thread(
            lambda: (self._lags(), self._polling.feeding(key[0]), self._blind_spots(key))
        )
        answer = await self._intake.answer(key)
        holds = [each.hold for each in lags if each.concerns_all or each.source in feeding or answer.stored is None]
        return answer._replace(holds=[*answer.holds, *holds, *blind.get(key, ())])

    def holds(self) -> list[Hold]:
        return self._intake.holds() or [each.hold for each in self._lags()]

    def holds_by_campaign(self) -> Mapping[Key, Sequence[Hold]]:
        if time.monotonic() > self._blind_at + _CACHED:  # a list asks once for each campaign
            with suppress(StoreUnavailableError):  # which holds every campaign anyway
                self._blind, self._blind_at = self._blind_spots(None), time.monotonic()
        return self._blind

    def warnings(self) -> list[str]:
        warnings = self._intake.warnings()
        with suppress(StoreUnavailableError):
            warnings += [each.hold.reason for each in self._lags()]
            warnings += [f"{_named(source)} {at.warning}." for _, source, at in self._progress() if at and at.warning]
        return warnings

    def sources(self) -> list[SourceState]:
        now = time.time()
        return [
            SourceState(str(source.name), not _fault(source, at, now), now - at.sent_to / 1000 if at else math.nan)
            for _, source, at in self._progress()
        ]

    def _progress(self) -> list[tuple[str, Prometheus, Progress | None]]:
        sources = self._sources
        stored = self._polling.progress() if sources else {}
        return [(identity, source, stored.get(identity)) for identity, source in sources.items()]

    def _lags(self) -> list[_Lag]:
        return [
            _Lag(identity, Hold("behind", f"{_named(source)} {fault}."), not (at and at.has_caught_up))
            for identity, source, at in self._progress()
            if (fault := _fault(source, at, time.time()))
        ]

    def _blind_spots(self, key: Key | None) -> dict[Key, list[Hold]]:
        sources, found = self._sources, dict[Key, list[Hold]]()
        for identity, whose, blindness in self._polling.blind_spots(key) if sources else ():
            if source := sources.get(identity):
                found.setdefault(whose, []).append(Hold("behind", f"{_named(source)} {_BLINDNESS[blindness]}"))
        return found


def _fault(source: Prometheus, progress: Progress | None, now: float) -> str | None:
    if progress and progress.trouble:
        return f"cannot be read, so failures may be unseen: {progress.trouble}"
    if progress is None or not progress.revision:
        return "has not been read yet"
    age = now - progress.sent_to / 1000
    if not progress.has_caught_up or age > source.delay + source.step + _SLACK:
        return f"is read only up to {span(age)} ago, and has yet to catch up"
    return None


def _named(source: Prometheus) -> str:
    return f'The Prometheus source "{source.name}"'
