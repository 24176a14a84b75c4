"""Which alerts a campaign raises, and when they resolve.

happening                        topic      severity   status
reject, regression               verdict    critical   fires until an accept, a restart or retirement
the same, by the papers' rule    verdict    info       notice
accept, restart of the test      verdict    info       notice, or the end of a reject
a correction                     verdict    as above if it brings a reject or an accept; else info
stale, chart signal, split       its own    warning    fires until it clears or the campaign retires
failures may have been lost      data-loss  warning    notice
"""

from typing import Literal, NamedTuple

from msgspec import Struct

from monitor.sequential.verdict import Decision, Verdict
from monitor.tracking.alert import Alert, Kind, Status, Topic, identity
from monitor.tracking.event import Key
from monitor.tracking.news import News
from monitor.tracking.policy import Severity
from monitor.tracking.trial import Trial

Condition = Literal["stale", "chart", "split"]


class Incidents(Struct, gc=False):
    firing: dict[Topic, Severity] = {}
    raised: int = 0
    decisions: int = 0
    opened_at: float = 0.0
    """When its first event was sent. A campaign that is deleted and comes again must not repeat the alerts' ids."""


class Herald(NamedTuple):
    """Tells of one campaign, as it is now."""

    key: Key
    trial: Trial
    is_live: bool
    incidents: Incidents
    news: News

    def decide(self, decision: Decision, *, was: Verdict | None = None) -> None:
        """`was` is the verdict before a correction, which pages nobody again if it leaves that as it is."""
        self.incidents.decisions += 1
        self.news.decisions.append((self.key, self.incidents.decisions, decision))
        should_fire = decision.verdict == "reject" and self.is_live and self._reject_severity != "info"
        if decision.verdict == was and not (
            should_fire and self.incidents.firing.get("verdict") != self._reject_severity
        ):
            self._raise("verdict", "correction", "notice", "info", decision.reason, decision)
        else:
            self.announce(decision, otherwise="correction" if was else "restart")

    def announce(self, decision: Decision, otherwise: Kind = "restart") -> None:
        kind = otherwise
        severity: Severity = "info"
        if decision.verdict == "reject":
            kind = "regression" if decision.cause == "regression" else "reject"
            severity = self._reject_severity
        elif decision.verdict == "accept":
            kind = "accept"
        elif decision.cause == "recovery":  # of one class, while others are undecided
            kind = "recovery"
        elif decision.cause == "data-loss":
            kind, severity = "data-loss", "warning"
        fires = decision.verdict == "reject" and severity != "info"
        status: Status = "firing" if fires else "resolved" if "verdict" in self.incidents.firing else "notice"
        self._raise("verdict", kind, status, severity, decision.reason, decision)

    def warn(self, condition: Condition, reason: str) -> None:
        self._raise(condition, condition, "firing", "warning", reason)

    def notify(self, kind: Literal["data-loss"], reason: str) -> None:
        self._raise(kind, kind, "notice", "warning", reason)

    def clear(self, condition: Condition, reason: str) -> None:
        if severity := self.incidents.firing.get(condition):
            self._raise(condition, condition, "resolved", severity, reason)

    def retire(self, why: str) -> None:
        reason = f"The campaign {why}, with the verdict {self.trial.test.verdict}."
        for topic, severity in list(self.incidents.firing.items()):
            self._raise(topic, "retired", "resolved", severity, reason)

    @property
    def _reject_severity(self) -> Severity:
        policy = self.trial.policy
        return policy.reject_severity or ("info" if policy.test == "published" else "critical")

    def _raise(
        self,
        topic: Topic,
        kind: Kind,
        status: Status,
        severity: Severity,
        reason: str,
        decision: Decision | None = None,
    ) -> None:
        incidents, trial, policy = self.incidents, self.trial, self.trial.policy
        if status == "firing" and not self.is_live:
            status = "notice"  # nothing would ever resolve it
        resolves = incidents.firing.pop(topic) if status == "resolved" else None
        if status == "firing":
            incidents.firing[topic] = severity
        incidents.raised += 1
        exposure = decision.exposure if decision else trial.clock.exposure
        self.news.alerts.append(
            Alert(
                id=identity(*self.key, incidents.raised, kind, exposure, incidents.opened_at),
                incident=identity(*self.key, topic),
                topic=topic,
                kind=kind,
                status=status,
                severity=severity,
                resolves=resolves,
                component=self.key[0],
                campaign=self.key[1],
                verdict=decision.verdict if decision else trial.test.verdict,
                reason=reason,
                exposure=exposure,
                failures=decision.failures if decision else trial.failures,
                unit=policy.unit,
                mtbf=policy.objective,
                labels=policy.labels,
                at=self.news.now,
                causes=trial.causes,
                latest_failure=trial.tally.latest,
            )
        )
