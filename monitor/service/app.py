"""The running service."""

import gc
import logging
import os
import secrets
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Self

from msgspec import structs

from monitor.alerts.dispatch import Dispatch
from monitor.backoff import Backoff
from monitor.drawing.links import campaign_link
from monitor.errors import InputError, SettingsError
from monitor.service.baselines import Baselines
from monitor.service.committer import Committer
from monitor.service.curator import Curator
from monitor.service.direct import DirectIntake
from monitor.service.kafka.intake import KafkaIntake
from monitor.service.prometheus.intake import PolledIntake
from monitor.service.prometheus.poller import Poller, check_sources
from monitor.settings.schema import Settings
from monitor.sources.kafka.connection import BrokerError
from monitor.sources.kafka.options import check_effect, check_options
from monitor.status.vitals import Vitals
from monitor.store.connect import database_at
from monitor.store.database import StoreUnavailableError
from monitor.store.partitions import FencedError, Owner
from monitor.store.schema import migrate
from monitor.web.app import create_app
from monitor.web.server import Server
from monitor.web.site import Site

logger = logging.getLogger("monitor")


def check_for_service(settings: Settings, *, strict: bool = False) -> Baselines:
    """The checks that need more than the settings file. Unless `strict`, what it can run without is only logged."""
    if any(policy.parameters == "whole-file" for policy in settings.policies):
        raise SettingsError("parameters: whole-file is for `check`; a stream has no end, so use live, or pin them")
    if settings.kafka:
        check_options(settings.kafka)
        try:
            check_effect(settings.kafka)
        except SettingsError as error:
            if strict:
                raise
            logger.warning("%s", error)
    check_sources(settings.prometheus)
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
            self._dispatch = Dispatch(
                self._database, name, self._vitals.deliveries, lambda key: campaign_link(self.url, key)
            )
            self._committer = Committer(self._database, self._vitals.owner, self._vitals.outcomes, self._dispatch.wake)
            self._committer.configure(settings, baselines)
            self._curator = Curator(self._database, self._dispatch.wake)
            self._curator.configure(settings, baselines)
            self._intake = self._open_intake(settings)
            resources.callback(self._intake.close)
            self._polled = PolledIntake(self._intake, self._database)
            self._polled.configure(settings)
            self._site = Site(settings, self._database, self._vitals, self._polled, self._curator)
            self._server = Server(create_app(self._site), *settings.address)
            resources.callback(self._server.socket.close)
            self._dispatch.start(settings)
            resources.callback(self._dispatch.stop, patience=3.0)
            stopped = threading.Event()
            threading.Thread(target=self._curator.expire_until, args=(stopped,), name="expiry", daemon=True).start()
            resources.callback(stopped.set)
            self._poller = Poller(self._database, self._vitals, self._intake.feed)
            self._poller.configure(settings)
            resources.callback(self._poller.stop)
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
        backoff = Backoff(0.25, 5.0)
        while self._carry_on():
            try:
                migrate(self._database)
                self._dispatch.discard_orphans()
                self._intake.run(self._carry_on)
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
        kept = {
            name: getattr(old, name) for name in ("listen", "store") if getattr(settings, name) != getattr(old, name)
        }
        if _source_of(settings) != _source_of(old):
            kept["kafka"] = old.kafka
        for name in kept:
            logger.warning("the change to `%s` takes effect at the next start", name)
        settings = structs.replace(settings, **kept)
        with self._committer.lock:
            self._committer.configure(settings, baselines)
        self._curator.configure(settings, baselines)
        self._polled.configure(settings)
        self._poller.configure(settings)
        self._site.settings, self._vitals.settings_valid = settings, True
        if settings.kafka and settings.kafka != old.kafka and isinstance(self._intake, KafkaIntake):
            self._intake.reconnect(settings.kafka)
        if (settings.alerts, settings.kafka) != (old.alerts, old.kafka):
            self._dispatch.stop(patience=None)
            self._dispatch.start(settings)
        logger.info("reloaded the settings")

    def _open_intake(self, settings: Settings) -> DirectIntake | KafkaIntake:
        if settings.kafka is None:
            return DirectIntake(self._database, self._committer, self._vitals)
        return KafkaIntake(settings.kafka, self._database, self._committer, self._vitals)


def _source_of(settings: Settings) -> object:
    """The part of the Kafka settings that a reload cannot change."""
    return settings.kafka and (settings.kafka.bootstrap_servers, settings.kafka.topic, settings.kafka.group)
