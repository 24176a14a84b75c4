"""The table of receivers, and which alerts each gets. A new one is a file here, a line below, and its `type`."""

from collections.abc import Callable

import msgspec

from monitor.alerts.alertmanager import Alertmanager
from monitor.alerts.kafka_topic import KafkaTopic
from monitor.alerts.notifier import Notifier
from monitor.alerts.pagerduty import PagerDuty
from monitor.alerts.slack import Slack
from monitor.alerts.webhook import Webhook
from monitor.settings.load import DEAD_LETTERS, LOG_RECEIVER
from monitor.settings.schema import Receiver, Settings, matches
from monitor.store.refused import Refusal
from monitor.tracking.alert import Alert, identity

_NOTIFIERS: dict[str, Callable[[Receiver], Notifier]] = {
    "webhook": Webhook,
    "alertmanager": Alertmanager,
    "slack": Slack,
    "pagerduty": PagerDuty,
}


def notifier_for(receiver: Receiver, settings: Settings) -> Notifier:
    if settings.kafka and receiver.topic:
        return KafkaTopic(settings.kafka, receiver.topic)
    return _NOTIFIERS[receiver.type](receiver)


def wants(receiver: Receiver, alert: Alert) -> bool:
    """Whoever was told of an incident is told of its end."""
    limited = receiver.components and not alert.concerns_service
    if limited and not any(matches(alert.component, pattern) for pattern in receiver.components):
        return False
    return receiver.takes(alert.severity) or (alert.resolves is not None and receiver.takes(alert.resolves))


def outbox_rows(
    alerts: list[Alert], refusals: list[Refusal], settings: Settings
) -> list[tuple[str, str, float, bytes]]:
    rows = []
    for alert in alerts:
        subject, payload = identity(alert.component, alert.campaign), msgspec.json.encode(alert)
        names = [LOG_RECEIVER, *(str(receiver.name) for receiver in settings.alerts if wants(receiver, alert))]
        rows += [(name, subject, alert.at, payload) for name in names]
    if settings.kafka and settings.kafka.dead_letter_topic:
        rows += [(DEAD_LETTERS, "", refusal.at, msgspec.msgpack.encode(refusal)) for refusal in refusals]
    return rows
