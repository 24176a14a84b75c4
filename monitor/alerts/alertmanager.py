import time

from monitor.alerts.causes import link_to
from monitor.alerts.http import HttpNotifier
from monitor.alerts.message import Message, rfc3339
from monitor.alerts.notifier import DeliveryError
from monitor.tracking.policy import Severity

_PATH = "/api/v2/alerts"
_LIFETIME = 240.0  # four repeats
_NOTICE_LIFETIME = 900.0  # never repeated, so it must outlast the group interval, five minutes by default
_BATCH = 500
_NAMES = {
    "verdict": "SprtReject",
    "stale": "SprtStale",
    "chart": "SprtChartSignal",
    "split": "SprtSplitComponent",
    "data-loss": "SprtDataLoss",
    "test": "SprtTest",
    "accept": "SprtAccept",
    "recovery": "SprtRecovered",
    "restart": "SprtTestRestarted",
    "correction": "SprtCorrected",
}


class Alertmanager(HttpNotifier):
    """Labels are an alert's identity there, so all that changes goes into annotations."""

    repeats_firing = True

    def send(self, message: Message) -> None:
        alert, now = message.alert, time.time()
        alerts = []
        if alert.resolves:
            alerts.append(_postable(message, _NAMES[alert.topic], alert.resolves, now - 1))
        # An accept ends the reject, and is news of its own as well.
        is_news = alert.topic == "verdict" and alert.kind != "retired"
        if not alert.resolves or (is_news and self._receiver.takes(alert.severity)):
            ends = now + (_LIFETIME if alert.status == "firing" else _NOTICE_LIFETIME)
            alerts.append(_postable(message, _NAMES.get(alert.kind, _NAMES[alert.topic]), alert.severity, ends))
        self._post_to_all(alerts)

    def repeat(self, firing: list[Message]) -> None:
        ends = time.time() + _LIFETIME
        alerts = [_postable(each, _NAMES[each.alert.topic], each.alert.severity, ends) for each in firing]
        for first in range(0, len(alerts), _BATCH):
            self._post_to_all(alerts[first : first + _BATCH])

    def _post_to_all(self, alerts: list[dict[str, object]]) -> None:
        """One that answers is enough, as for Prometheus; the others catch up at the next repeat."""
        errors = []
        for url in self._receiver.urls:
            try:
                self._post(url.rstrip("/").removesuffix(_PATH) + _PATH, alerts)
            except DeliveryError as error:
                errors.append(error)
        if len(errors) == len(self._receiver.urls):
            raise max(errors, key=lambda error: error.retry)


def _postable(message: Message, name: str, severity: Severity, ends: float) -> dict[str, object]:
    alert = message.alert
    identity = {"alertname": name, "component": alert.component, "campaign": alert.campaign, "severity": severity}
    return {
        "labels": alert.labels | identity,
        "annotations": {
            "summary": message.title,
            "description": "\n".join([alert.reason, *(f"{name}: {value}" for name, value in message.causes.items())]),
            "details": "\n".join(f"{fact}: {value}" for fact, value in message.facts.items()),
            "alert_id": alert.id,
        }
        | ({"failure_url": link} if (link := link_to(alert.latest_failure)) else {}),
        "startsAt": rfc3339(min(alert.at, ends)),
        "endsAt": rfc3339(ends),
        "generatorURL": message.url,
    }
