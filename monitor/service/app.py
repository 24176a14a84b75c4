"""The running service."""

import gc
import logging
import os
import secrets
import socket
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Self

from msgspec import structs

from monitor.alerts.dispatch import Dispatch
from monitor.backoff import Backoff
from monitor.errors import InputError, SettingsError
from monitor.service.baselines import Baselines
from monitor.service.consumption import Consumption
from monitor.service.direct import DirectIntake
from monitor.service.ledger import Ledger
from monitor.settings.schema import Settings
from monitor.sources.kafka.connection import BrokerError
from monitor.sources.kafka.options import check_options
from monitor.sources.kafka.writer import TopicWriter
from monitor.store.connect import database_at
from monitor.store.database import StoreUnavailableError
from monitor.store.partitions import FencedError, Owner
from monitor.store.schema import migrate
from monitor.tracking.event import Event
from monitor.web.app import create_app
from monitor.web.links import campaign_link
from monitor.web.server import Server
from monitor.web.site import Site
from monitor.web.vitals import Vitals

logger = logging.getLogger("monitor")

_NEED_RESTART = ("listen", "store", "kafka")


def check_for_service(settings: Settings) -> Baselines:
    """The checks on settings that need more than the settings file."""
    if any(policy.parameters == "whole-file" for policy in settings.policies):
        raise SettingsError("parameters: whole-file is for `check`; a stream has no end, so use live, or pin them")
    if settings.kafka:
        check_options(settings.kafka)
    return Baselines(settings.policies)


class Service:
    """Enter it to take the store and the port, then call `run`. `stop` and `reload` are safe in a signal handler."""

    def __init__(self, read_settings: Callable[[], Settings]) -> None:
        self._read_settings = read_settings
        self._stopping = self._reloading = False
        self._asleep = threading.Lock()
        self._asleep.acquire()
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        settings = self._read_settings()
        baselines = check_for_service(settings)
        name = f"{socket.gethostname()}-{os.getpid()}-{secrets.token_hex(3)}"
        with ExitStack() as resources:
            self._database = database_at(settings.store)
            resources.callback(self._database.close)
            if not self._database.shared:
                migrate(self._database)  # so that a bad file is refused before the port opens
            self._vitals = Vitals(Owner(name, settings.kafka.topic if settings.kafka else None))
            self._site = Site(settings, self._database, self._vitals, self._submit)
            self._server = Server(create_app(self._site), *settings.address)
            resources.callback(self._server.socket.close)

            self._dispatch = Dispatch(
                self._database, name, self._vitals.deliveries, lambda key: campaign_link(self.url, key)
            )
            self._ledger = Ledger(self._database, self._vitals.owner, self._vitals.outcomes, self._dispatch.wake)
            self._ledger.configure(settings, baselines)
            self._direct = DirectIntake(self._database, self._ledger, self._vitals)
            self._writer = TopicWriter(settings.kafka) if settings.kafka else None
            if self._writer:
                resources.callback(self._writer.close)
            self._dispatch.start(settings)
            resources.callback(self._dispatch.stop, patience=3.0)
            self._server.start()
            resources.callback(self._server.stop)
            self._resources = resources.pop_all()
        logger.info("listening on %s; the store is %s", self._server.url, self._database.name)
        if not settings.is_loopback and not settings.auth.write_token:
            logger.warning("POST /api/v1/events is off: beyond loopback it needs auth.write_token")
        return self

    def __exit__(self, *error: object) -> None:
        self._vitals.trouble = "stopping"
        self._resources.close()
        logger.info("stopped")

    @property
    def url(self) -> str:
        return self._site.settings.public_url or self._server.url

    def run(self) -> None:
        gc.freeze()
        gc.set_threshold(200_000, 20, 100)  # a batch makes many short-lived objects, and no cycles
        backoff = Backoff(0.25, 10.0)
        while self._carry_on():
            try:
                migrate(self._database)
                self._dispatch.discard_orphans()
                if kafka := self._site.settings.kafka:
                    Consumption(kafka, self._database, self._ledger, self._vitals).run(self._carry_on)
                else:
                    self._direct.run(self._carry_on)
            except (StoreUnavailableError, BrokerError, FencedError) as error:
                if self._vitals.trouble is None:
                    backoff.reset()
                self._vitals.trouble, wait = str(error), backoff.take()
                logger.warning("%s; retrying in %.1f s", error, wait)
                self._asleep.acquire(timeout=wait)

    def stop(self) -> None:
        already, self._stopping = self._stopping, True
        if not already:
            self._asleep.release()  # unlike `Event.set`, this cannot deadlock with the code that a signal interrupts

    def reload(self) -> None:
        self._reloading = True

    def _carry_on(self) -> bool:
        """Called between batches."""
        if self._reloading:
            self._reloading = False
            self._reload()
        return not self._stopping

    def _reload(self) -> None:
        old = self._site.settings
        try:
            settings = self._read_settings()
            baselines = check_for_service(settings)
        except InputError as error:
            self._vitals.settings_valid = False
            logger.error("the settings were not reloaded, and the old ones stay in force: %s", error)
            return
        for name in _NEED_RESTART:
            if getattr(settings, name) != getattr(old, name):
                logger.warning("the change to `%s` takes effect at the next start", name)
        settings = structs.replace(settings, **{name: getattr(old, name) for name in _NEED_RESTART})
        with self._direct.lock:
            self._ledger.configure(settings, baselines)
        self._site.settings, self._vitals.settings_valid = settings, True
        if settings.alerts != old.alerts:
            self._dispatch.stop(patience=None)
            self._dispatch.start(settings)
        logger.info("reloaded the settings")

    def _submit(self, events: Sequence[Event]) -> None:
        """With Kafka, events posted over HTTP go through the topic, so that there is one order of events."""
        if self._writer:
            self._writer.write_events(events)
        else:
            self._direct.submit(events)
