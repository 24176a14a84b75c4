"""Which alerts a campaign raises, and when they resolve.

happening                        topic      severity   status
reject, regression               verdict    critical   fires until an accept, a restart or retirement
the same, by the papers' rule    verdict    info       notice
accept, restart of the test      verdict    info       notice, or the end of a reject
stale, chart signal, split       its own    warning    fires until it clears or the campaign retires
failures may have been lost      data-loss  warning    notice
"""

from typing import TYPE_CHECKING, Literal

from msgspec import Struct

from monitor.sequential.verdict import Decision
from monitor.tracking.alert import Alert, Journal, Kind, Severity, Status, Topic, identity
from monitor.wording import amount, counted

if TYPE_CHECKING:
    from monitor.tracking.campaign import Campaign

Condition = Literal["stale", "chart", "split"]


class Incidents(Struct, gc=False):
    firing: dict[Topic, Severity] = {}
    raised: int = 0

    def announce(self, campaign: "Campaign", decision: Decision, journal: Journal) -> None:
        kind: Kind
        severity: Severity = "info"
        if decision.verdict == "reject":
            kind = "regression" if decision.cause == "regression" else "reject"
            severity = campaign.policy.reject_severity or (
                "info" if campaign.policy.test == "published" else "critical"
            )
        elif decision.cause == "data-loss":
            kind, severity = "data-loss", "warning"
        else:
            kind = "accept" if decision.verdict == "accept" else "restart"
        fires = decision.verdict == "reject" and severity != "info"
        status: Status = "firing" if fires else "resolved" if "verdict" in self.firing else "notice"
        self._raise(campaign, "verdict", kind, status, severity, decision.reason, journal, decision)

    def warn(self, campaign: "Campaign", condition: Condition, reason: str, journal: Journal) -> None:
        self._raise(campaign, condition, condition, "firing", "warning", reason, journal)

    def notify(self, campaign: "Campaign", kind: Literal["data-loss"], reason: str, journal: Journal) -> None:
        self._raise(campaign, kind, kind, "notice", "warning", reason, journal)

    def clear(self, campaign: "Campaign", condition: Condition, reason: str, journal: Journal) -> None:
        if condition in self.firing:
            self._raise(campaign, condition, condition, "resolved", self.firing[condition], reason, journal)

    def clear_all(self, campaign: "Campaign", reason: str, journal: Journal) -> None:
        for topic, severity in list(self.firing.items()):
            self._raise(campaign, topic, "retired", "resolved", severity, reason, journal)

    def chart_changed(self, campaign: "Campaign", start: float, end: float, failures: int, journal: Journal) -> None:
        unit, signal = campaign.policy.unit, campaign.chart.signal
        if signal is None:
            self.clear(
                campaign, "chart", f"The control chart is back inside its limits at {amount(end, unit)}.", journal
            )
            return
        seen = f"{counted(failures)} between {amount(start, '')} and {amount(end, unit)}"
        if campaign.policy.chart == "published":
            reason = f"The papers' chart is below its lower line, with {seen}; it also does this as software improves."
        else:
            pace = "more" if signal == "deterioration" else "fewer"
            reason = (
                f"The control chart signals {signal}: {seen}, far {pace} than the fit expects (chance below 0.135%)."
            )
        self.warn(campaign, "chart", reason, journal)

    def _raise(
        self,
        campaign: "Campaign",
        topic: Topic,
        kind: Kind,
        status: Status,
        severity: Severity,
        reason: str,
        journal: Journal,
        decision: Decision | None = None,
    ) -> None:
        if status == "firing" and campaign.phase != "live":
            status = "notice"  # nothing would ever resolve it
        resolves = self.firing.pop(topic) if status == "resolved" else None
        if status == "firing":
            self.firing[topic] = severity
        self.raised += 1
        exposure = decision.exposure if decision else campaign.clock.exposure
        journal.alerts.append(
            Alert(
                id=identity(*campaign.key, self.raised, kind, exposure),
                incident=identity(*campaign.key, topic),
                topic=topic,
                kind=kind,
                status=status,
                severity=severity,
                resolves=resolves,
                component=campaign.component,
                campaign=campaign.name,
                verdict=campaign.test.verdict,
                reason=reason,
                exposure=exposure,
                failures=campaign.record.history.failures,
                unit=campaign.policy.unit,
                mtbf=campaign.policy.objective,
                labels=campaign.policy.labels,
                at=journal.now,
            )
        )
