"""Previews corrections, and deletes campaigns: on request, and when they expire. None of it runs in the poll loop."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from monitor.alerts.routing import outbox_rows
from monitor.errors import EventError
from monitor.reporting.failures import as_failure
from monitor.reporting.report import Detail, report
from monitor.service.baselines import Baselines
from monitor.settings.schema import Settings
from monitor.status.curation import Preview
from monitor.store.campaigns import Campaigns
from monitor.store.commit import ConflictError, remove
from monitor.store.database import Database, StoreUnavailableError
from monitor.store.doubts import trim
from monitor.store.filing import Filed, Filing
from monitor.tracking.event import Event, Key
from monitor.tracking.fleet import Fleet
from monitor.tracking.news import News

logger = logging.getLogger("monitor")

_SHOWN = 10
_SWEEP_EVERY = 60.0


class Curator:
    def __init__(self, database: Database, alerts_queued: Callable[[], None]) -> None:
        self._database, self._stored, self._alerts_queued = database, Campaigns(database), alerts_queued
        self._one_preview = threading.Lock()  # a replay takes a core
        self._swept_at, self._trimmed_at = 0.0, time.time()

    def configure(self, settings: Settings, baselines: Baselines) -> None:
        self._settings, self._baselines = settings, baselines

    def preview(self, correction: Event) -> Preview:
        fleet = Fleet(
            self._settings.policy_for, lambda key, policy: self._baselines.curve(key, policy, self._stored.find)
        )
        with self._one_preview:
            stored, now = self._stored.get((correction.component, correction.campaign)), time.time()
            if stored is None:
                raise EventError(f"is unknown, so there is nothing to {correction.type}", "campaign")
            campaign, decisions, doubts, _ = stored
            before = stored.report(Detail.NONE, now)
            fleet.campaigns[campaign.key] = campaign
            matched = fleet.correct(correction)
        after = report(campaign, [*decisions, *(each for _, _, each in fleet.news.decisions)], Detail.NONE, now, doubts)
        latest = [as_failure(campaign, *each) for each in reversed(matched.latest) if each[1].event.failures]
        return Preview(matched.events, matched.failures, latest[:_SHOWN], before, after)

    def delete(self, key: Key) -> bool:
        while found := Filing(self._database).load([key], News()):
            with suppress(ConflictError):  # an event came in between
                self._remove(found[0], "was deleted")
                return True
        return False

    def expire_until(self, stopped: threading.Event) -> None:
        while not stopped.wait(0.5):
            shortest = min((each.expire_after for each in self._settings.policies if each.expire_after), default=0)
            if shortest and time.time() > self._swept_at + min(shortest / 2, _SWEEP_EVERY):
                self._swept_at = time.time()
                with suppress(StoreUnavailableError):  # the poll loop reports it
                    self._expire(shortest, stopped)
            if time.time() > self._trimmed_at + _SWEEP_EVERY:
                self._trimmed_at = time.time()
                with suppress(StoreUnavailableError):
                    trim(self._database)

    def _expire(self, shortest: float, stopped: threading.Event) -> None:
        for key, retired_at, revision in self._stored.retired_before(time.time() - shortest):
            if stopped.is_set():
                return
            after = self._settings.policy_for(key).expire_after
            if after and time.time() > retired_at + after:
                for filed in Filing(self._database).load([key], News()):
                    if filed.revision == revision:  # else it has just been woken
                        with suppress(ConflictError):
                            self._remove(filed, "expired")

    def _remove(self, filed: Filed, why: str) -> None:
        news = News(time.time())
        filed.campaign.herald(news).retire(why)
        remove(self._database, filed, news.alerts, outbox_rows(news.alerts, [], self._settings))
        logger.info("%s / %s %s", *filed.campaign.key, why)
        self._alerts_queued()
