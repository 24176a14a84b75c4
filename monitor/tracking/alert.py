"""What a campaign has to tell people."""

from typing import Literal, Self

from msgspec import Struct
from xxhash import xxh3_128_hexdigest

from monitor.sequential.verdict import Verdict
from monitor.tracking.causes import Causes, LatestFailure
from monitor.tracking.policy import Severity

Status = Literal["firing", "resolved", "notice"]
Topic = Literal["verdict", "stale", "chart", "split", "data-loss", "test"]
Kind = Literal[
    "accept", "reject", "regression", "recovery", "restart", "correction", "retired",
    "stale", "chart", "split", "data-loss", "test"
]  # fmt: skip

_SERVICE = "sprt-monitor"


class Alert(Struct, frozen=True, gc=False, kw_only=True):
    """Each `topic` of a campaign is one incident, which alerts fire and resolve. A notice stands alone."""

    id: str
    """The same on every delivery."""
    incident: str
    topic: Topic
    kind: Kind
    status: Status
    severity: Severity
    resolves: Severity | None = None
    """The severity of the alert that this one ends."""
    component: str
    campaign: str
    verdict: Verdict
    reason: str
    exposure: float = 0.0
    failures: int = 0
    unit: str = ""
    mtbf: float | None = None
    labels: dict[str, str] = {}
    at: float = 0.0
    """When it was raised, in seconds since 1970."""
    causes: Causes = Causes()
    latest_failure: LatestFailure | None = None

    @classmethod
    def of_service(
        cls, kind: Literal["data-loss", "test"], status: Status, subject: str, reason: str, now: float
    ) -> Self:
        """An alert about the monitor itself. It is critical, and passes every receiver's filter on components."""
        return cls(
            id=identity(kind, status, subject, now),
            incident=identity(kind, subject),
            topic=kind,
            kind=kind,
            status=status,
            severity="critical",
            resolves="critical" if status == "resolved" else None,
            component=_SERVICE,
            campaign=subject,
            verdict="continue",
            reason=reason,
            at=now,
        )

    @property
    def concerns_service(self) -> bool:
        return self.component == _SERVICE and self.topic in ("data-loss", "test") and self.severity == "critical"


def identity(*parts: object) -> str:
    return xxh3_128_hexdigest(ascii(parts).encode())[:20]
