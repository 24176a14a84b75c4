"""Alerts and refused messages, as Kafka messages."""

import msgspec

from monitor.alerts.message import Message
from monitor.alerts.notifier import DeliveryError, Notifier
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
        """As it came, with the cause and the position in headers. One that is too large is cut until it fits."""
        headers = [("sprt-cause", refusal.cause.encode()), ("sprt-position", refusal.position.encode())]
        message = Outgoing(refusal.key, refusal.message, headers)
        room = max(len(refusal.message), len(refusal.key or b""))
        while True:
            try:
                return self._write(message)
            except DeliveryError as error:
                if error.retry or not room:
                    raise
            room //= 2
            mark = ("sprt-cut-from", str(len(refusal.message)).encode())
            message = Outgoing(refusal.key and refusal.key[:room], refusal.message[:room], [*headers, mark])

    def close(self) -> None:
        self._writer.close()

    def _write(self, message: Outgoing) -> None:
        try:
            self._writer.write([message])
        except BrokerError as error:
            raise DeliveryError(str(error), retry=not isinstance(error, TooLargeError)) from None
