"""What every receiver provides."""

from abc import ABC, abstractmethod
from datetime import UTC, datetime
from typing import Any, ClassVar

import msgspec
from msgspec import Struct

from monitor.alerts.causes import cause_facts, cause_line, link_to, shortened
from monitor.reporting.report import Report
from monitor.reporting.sentences import not_yet_said
from monitor.tracking.alert import Alert
from monitor.tracking.holds import HoldKind
from monitor.wording import amount


class DeliveryError(Exception):
    """Its text is logged, so it never holds an address, a key or the receiver's answer."""

    def __init__(self, cause: str, *, retry: bool = True, wait: float = 0.0) -> None:
        super().__init__(cause)
        self.retry, self.wait = retry, wait


class Message(Struct, frozen=True):
    alert: Alert
    url: str
    """The campaign's page."""
    report: Report | None = None
    """As of delivery, since it is too costly for the poll loop."""
    held_by: tuple[HoldKind, ...] = ()
    """For an accept, as of delivery."""

    @property
    def title(self) -> str:
        alert = self.alert
        ended = alert.status == "resolved" and alert.kind == alert.topic
        held = f", ON HOLD ({', '.join(self.held_by)})" if self.held_by else ""
        return f"{'RESOLVED ' if ended else ''}{alert.kind.upper()}{held}: {alert.component} / {alert.campaign}"

    @property
    def causes(self) -> dict[str, str]:
        """The leading signatures and rigs, and the latest message and link, as of the decision."""
        return cause_facts(self.alert.causes, self.alert.latest_failure)

    @property
    def links(self) -> dict[str, str]:
        failure = link_to(self.alert.latest_failure)
        return {"Open the campaign": self.url} | ({"Open the latest failure": failure} if failure else {})

    def summary(self, length: int) -> str:
        """Where room is short the reason gives way, and the causes stay."""
        causes = cause_line(self.alert.causes, self.alert.latest_failure)
        ending = f" {causes}" if causes else ""
        return shortened(f"{self.title}: {self.alert.reason}", length - len(ending)) + ending

    @property
    def facts(self) -> dict[str, str]:
        alert = self.alert
        facts = {
            "Verdict": alert.verdict,
            "Exposure": amount(alert.exposure, alert.unit),
            "Failures": str(alert.failures),
        }
        if alert.mtbf:
            facts["Objective MTBF"] = amount(alert.mtbf, alert.unit)
        if report := self.report:
            holds = [hold.reason for hold in report.holds]
            doubts = {"Holds": holds, "Warning": not_yet_said(report.warnings, holds)}
            facts |= {name: " ".join(sentences) for name, sentences in doubts.items() if sentences}
            facts |= dict((report.outlook.facts(alert.unit) if report.outlook else []) + report.findings())
        return facts

    def as_json(self) -> dict[str, Any]:
        """The documented body of a webhook or a Kafka alert."""
        fields: dict[str, Any] = msgspec.to_builtins(self.alert)
        present = {name: getattr(self.report, name, None) for name in ("outlook", "diagnostics", "warnings", "holds")}
        return fields | {"at": rfc3339(self.alert.at), "url": self.url} | dict(msgspec.to_builtins(present))


class Notifier(ABC):
    pause: ClassVar[float] = 0.0
    """The seconds to leave between two messages."""
    wants_report: ClassVar[bool] = True
    repeats_firing: ClassVar[bool] = False
    """The receiver forgets a firing alert unless `repeat` is called each minute."""

    @abstractmethod
    def send(self, message: Message) -> None:
        """Raises `DeliveryError`, which says whether to retry."""

    def repeat(self, firing: list[Message]) -> None:
        raise NotImplementedError

    def probe(self) -> None:  # noqa: B027
        """Tries the receiver's address without sending an alert. Raises `DeliveryError` with the cause."""

    def close(self) -> None:  # noqa: B027
        """Frees its connections, if it has any."""


def rfc3339(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
