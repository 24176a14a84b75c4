"""What is done to stored campaigns outside the poll loop: previews, deletion on request, and expiry."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from monitor.alerts.routing import outbox_rows
from monitor.service.baselines import Baselines
from monitor.service.preview import preview
from monitor.settings.schema import Settings
from monitor.status.curation import Preview
from monitor.store.campaigns import Campaigns
from monitor.store.commit import ConflictError, remove
from monitor.store.database import Database, StoreUnavailableError
from monitor.store.doubts import trim
from monitor.store.filing import Filed, Filing
from monitor.tracking.event import Event, Key
from monitor.tracking.news import News

logger = logging.getLogger("monitor")

_SWEEP_EVERY = 60.0


class Curator:
    def __init__(self, database: Database, alerts_queued: Callable[[], None]) -> None:
        self._database, self._stored, self._alerts_queued = database, Campaigns(database), alerts_queued
        self._one_preview = threading.Lock()  # a replay takes a core
        self._swept_at, self._trimmed_at = 0.0, time.time()

    def configure(self, settings: Settings, baselines: Baselines) -> None:
        self._settings, self._baselines = settings, baselines

    def preview(self, correction: Event) -> Preview:
        with self._one_preview:
            return preview(correction, self._stored, self._settings, self._baselines)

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
