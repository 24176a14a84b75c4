"""Which receivers an alert goes to."""

import msgspec

from monitor.settings.load import DEAD_LETTERS, LOG_RECEIVER
from monitor.settings.schema import Receiver, Settings, matches
from monitor.store.refused import Refusal
from monitor.tracking.alert import Alert, identity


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
