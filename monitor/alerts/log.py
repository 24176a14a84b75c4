import logging

from monitor.alerts.message import Message
from monitor.alerts.notifier import Notifier

logger = logging.getLogger("monitor.alerts")

_LEVELS = {"critical": logging.ERROR, "warning": logging.WARNING, "info": logging.INFO}


class Log(Notifier):
    """Always present, so that every alert leaves a line."""

    wants_report = False

    def send(self, message: Message) -> None:
        alert = message.alert
        level = logging.INFO if alert.status == "resolved" else _LEVELS[alert.severity]
        causes = "; ".join(f"{name}: {value}" for name, value in message.causes.items())
        logger.log(level, "%s: %s%s", message.title, alert.reason, causes and f" {causes}")
