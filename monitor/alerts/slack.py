from monitor.alerts.http import HttpNotifier
from monitor.alerts.notifier import Message

_MARKS = {"critical": "🔴", "warning": "🟠", "info": "🔵"}


class Slack(HttpNotifier):
    """An incoming webhook. Users' text goes into plain-text blocks, so it can neither mention nor format."""

    pause = 1.0

    def send(self, message: Message) -> None:
        alert = message.alert
        mark = "🟢" if alert.status == "resolved" or alert.kind == "accept" else _MARKS[alert.severity]
        facts = "\n".join(f"{name}: {value}" for name, value in (alert.labels | message.facts).items())
        blocks = [
            {"type": "section", "text": _plain(f"{mark} {message.title}\n{alert.reason}", 3000)},
            {"type": "context", "elements": [_plain(facts, 2000)]},
            {
                "type": "context",
                "elements": [{"type": "mrkdwn", "text": f"<{_escape(message.url)}|Open the campaign>"}],
            },
        ]
        text = _escape(f"{message.title}: {alert.reason}")
        self._post(self._receiver.urls[0], {"text": text, "mrkdwn": False, "blocks": blocks})


def _plain(text: str, limit: int) -> dict[str, object]:
    return {"type": "plain_text", "text": _escape(text)[:limit], "emoji": False}


def _escape(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
