import re

from monitor.alerts.http import HttpNotifier
from monitor.alerts.message import Message, rfc3339

_EVENTS_API = "https://events.pagerduty.com/v2/enqueue"


class PagerDuty(HttpNotifier):
    """Events API v2. An incident opens and resolves under the alert's `incident` key."""

    pause = 0.5

    @property
    def _urls(self) -> list[str]:
        return self._receiver.urls or [_EVENTS_API]

    def send(self, message: Message) -> None:
        alert = message.alert
        if alert.status == "notice" and alert.severity == "info":
            return  # it would open an incident that nothing resolves
        event: dict[str, object] = {
            "routing_key": self._receiver.routing_key,
            "dedup_key": f"sprt-{alert.id if alert.status == 'notice' else alert.incident}",
            "event_action": "resolve" if alert.status == "resolved" else "trigger",
        }
        if alert.status != "resolved":
            event["links"] = [{"href": url, "text": label} for label, url in message.links.items()]
            event["payload"] = {
                "summary": message.summary(1024),
                "source": alert.component,
                "severity": alert.severity,
                "timestamp": rfc3339(alert.at),
                "component": alert.component,
                "group": alert.campaign,
                "class": alert.kind,
                "custom_details": {"reason": alert.reason, **message.causes, **message.facts, **alert.labels},
            }
        self._post(self._urls[0], event)

    def _is_final(self, status: int, answer: bytes | None) -> bool:
        # A wrong key is a 400 too, and the page should still go out once the key is mended.
        if status == 400 and (answer is None or re.search(rb"routing.key", answer, re.IGNORECASE)):
            return False
        return super()._is_final(status, answer)
