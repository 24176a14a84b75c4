"""The table of receivers. A new one is a file here, a line below, and its `type`."""

from collections.abc import Callable

from monitor.alerts.alertmanager import Alertmanager
from monitor.alerts.kafka_topic import KafkaTopic
from monitor.alerts.notifier import Notifier
from monitor.alerts.pagerduty import PagerDuty
from monitor.alerts.slack import Slack
from monitor.alerts.webhook import Webhook
from monitor.settings.schema import Receiver, Settings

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
