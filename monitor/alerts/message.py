"""An alert as a receiver gets it: with its links, and what is known at delivery."""

from datetime import UTC, datetime
from typing import Any

import msgspec
from msgspec import Struct

from monitor.alerts.causes import cause_facts, cause_line, link_to, shortened
from monitor.reporting.report import Report
from monitor.reporting.sentences import not_yet_said
from monitor.tracking.alert import Alert
from monitor.tracking.holds import HoldKind
from monitor.wording import amount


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


def rfc3339(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
