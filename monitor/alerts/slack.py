from monitor.alerts.http import HttpNotifier
from monitor.alerts.message import Message

_MARKS = {"critical": "🔴", "warning": "🟠", "info": "🔵"}
_SECTION, _CONTEXT = 3000, 2000


class Slack(HttpNotifier):
    """An incoming webhook. Users' text goes into plain-text blocks, so it can neither mention nor format."""

    pause = 1.0

    def send(self, message: Message) -> None:
        alert = message.alert
        mark = "🟢" if alert.status == "resolved" or alert.kind == "accept" else _MARKS[alert.severity]
        mark = _MARKS["warning"] if message.held_by else mark
        # A section each, so that a long one cannot push out the next.
        sections = [f"{mark} {message.title}\n{alert.reason}"]
        sections += [f"{name}: {value}" for name, value in message.causes.items() if name != "Link"]
        facts = "\n".join(f"{name}: {value}" for name, value in (alert.labels | message.facts).items())
        links = [f"<{_escape(url)}|{label}>" for label, url in message.links.items()]
        blocks = [
            *({"type": "section", "text": _plain(text, _SECTION)} for text in sections),
            {"type": "context", "elements": [_plain(facts, _CONTEXT)]},
            {
                "type": "context",
                "elements": [
                    {"type": "mrkdwn", "text": link, "verbatim": True} for link in links if len(link) <= _SECTION
                ],
            },
        ]
        body = {"text": _escape(message.summary(_SECTION)), "mrkdwn": False, "blocks": blocks}
        self._post(self._receiver.urls[0], body | {"unfurl_links": False, "unfurl_media": False})


def _plain(text: str, limit: int) -> dict[str, object]:
    return {"type": "plain_text", "text": _escape(text)[:limit], "emoji": False}


def _escape(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
