"""A courier for each receiver in the settings."""

import logging
import time
from collections import Counter
from collections.abc import Callable

import msgspec

from monitor.alerts.courier import Courier, Route
from monitor.alerts.kafka_topic import KafkaTopic
from monitor.alerts.log import Log
from monitor.alerts.message import Message
from monitor.alerts.notifier import Notifier
from monitor.alerts.receivers import notifier_for
from monitor.alerts.routing import wants
from monitor.reporting.report import Detail
from monitor.settings.load import DEAD_LETTERS, LOG_RECEIVER
from monitor.settings.schema import Receiver, Settings
from monitor.status.holds import FleetHolds
from monitor.store.campaigns import Campaigns
from monitor.store.database import Database
from monitor.store.outbox import Outbox
from monitor.store.refused import Refusal
from monitor.store.summaries import Summaries
from monitor.tracking.alert import Alert
from monitor.tracking.event import Key
from monitor.tracking.holds import HoldKind

logger = logging.getLogger("monitor.alerts")

_ORPHANS_KEPT = 7 * 86400.0
_decode_alert = msgspec.json.Decoder(Alert).decode


class Dispatch:
    def __init__(
        self, database: Database, instance: str, deliveries: Counter[tuple[str, str]], link: Callable[[Key | None], str]
    ) -> None:
        self._outbox, self._campaigns, self._summaries = Outbox(database), Campaigns(database), Summaries(database)
        self._instance, self._deliveries, self._link = instance, deliveries, link
        self._couriers: list[Courier] = []

    def start(self, settings: Settings) -> None:
        routes = [self._route(LOG_RECEIVER, Log(), None)]
        routes += [self._route(str(each.name), notifier_for(each, settings), each) for each in settings.alerts]
        if settings.kafka and settings.kafka.dead_letter_topic:
            topic = KafkaTopic(settings.kafka, settings.kafka.dead_letter_topic)
            routes.append(
                Route(
                    DEAD_LETTERS,
                    lambda payload: topic.send_refused(msgspec.msgpack.decode(payload, type=Refusal)),
                    topic.close,
                )
            )
        self._couriers = [Courier(route, self._outbox, self._instance, self._deliveries) for route in routes]
        for courier in self._couriers:
            for outcome in ("sent", "failed", "dropped"):
                self._deliveries[courier.route.name, outcome] += 0
            courier.start()

    def discard_orphans(self) -> None:
        names = [courier.route.name for courier in self._couriers]
        if dropped := self._outbox.discard_orphans(names, time.time() - _ORPHANS_KEPT):
            logger.warning("dropped %d week-old alerts for receivers that are no longer in the settings", dropped)

    def wake(self) -> None:
        for courier in self._couriers:
            courier.wake()

    def stop(self, patience: float | None) -> None:
        """What is still pending stays in the outbox."""
        deadline = None if patience is None else time.monotonic() + patience
        for courier in self._couriers:
            courier.stop()
        for courier in self._couriers:
            courier.join(deadline and max(deadline - time.monotonic(), 0))

    def _route(self, name: str, notifier: Notifier, receiver: Receiver | None) -> Route:
        def send(payload: bytes) -> None:
            notifier.send(self._message(_decode_alert(payload), with_report=notifier.wants_report))

        def repeat() -> None:
            firing = [alert for alert in self._outbox.firing() if receiver and wants(receiver, alert)]
            # A repeat replaces the annotations, so it carries the report too, unless there are too many to afford it.
            notifier.repeat([self._message(alert, with_report=len(firing) <= 200) for alert in firing])

        return Route(name, send, notifier.close, notifier.pause, repeat if notifier.repeats_firing else None)

    def _message(self, alert: Alert, *, with_report: bool) -> Message:
        key = alert.component, alert.campaign
        if alert.concerns_service:
            return Message(alert, self._link(None))
        found = self._campaigns.get(key) if with_report and alert.topic == "verdict" else None
        report = found.report(Detail.OUTLOOK, time.time()) if found else None
        return Message(alert, self._link(key), report, self._held_by(key) if alert.kind == "accept" else ())

    def _held_by(self, key: Key) -> tuple[HoldKind, ...]:
        """From the summary, since the log takes every accept and cannot afford a report on each."""
        holds = FleetHolds(on_some={key: [doubt.kind for doubt in self._campaigns.doubts_about(key)]})
        summary = self._summaries.get(key)
        return tuple(holds.kinds(summary, time.time())) if summary else ()
