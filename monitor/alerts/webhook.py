from monitor.alerts.http import HttpNotifier
from monitor.alerts.message import Message


class Webhook(HttpNotifier):
    """Posts each alert as one JSON object."""

    def send(self, message: Message) -> None:
        self._post(self._receiver.urls[0], message.as_json())
