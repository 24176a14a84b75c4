"""Alerts and refused messages, as Kafka messages."""

import msgspec

from monitor.alerts.notifier import DeliveryError, Message, Notifier
from monitor.settings.schema import Kafka
from monitor.sources.kafka.connection import BrokerError
from monitor.sources.kafka.writer import Outgoing, TooLargeError, TopicWriter
from monitor.store.refused import Refusal


class KafkaTopic(Notifier):
    def __init__(self, settings: Kafka, topic: str) -> None:
        self._writer = TopicWriter(settings, topic)

    def send(self, message: Message) -> None:
        """Keyed by component, which keeps a campaign's alerts in order."""
        self._write(Outgoing(message.alert.component.encode(), msgspec.json.encode(message.as_json()), []))

    def send_refused(self, refusal: Refusal) -> None:
        """As it came, with the cause and the position in headers."""
        headers = [("sprt-cause", refusal.cause.encode()), ("sprt-position", refusal.position.encode())]
        self._write(Outgoing(refusal.key, refusal.message, headers))

    def close(self) -> None:
        self._writer.close()

    def _write(self, message: Outgoing) -> None:
        try:
            self._writer.write([message])
        except BrokerError as error:
            raise DeliveryError(str(error), retry=not isinstance(error, TooLargeError)) from None
