"""How each class of severity stands."""

from msgspec import Struct

from monitor.sequential.verdict import Verdict
from monitor.tracking.trial import Trial


class ClassReport(Struct, frozen=True, gc=False):
    severity: str
    """`other` has the failures of any severity that the settings do not name."""
    verdict: Verdict
    failures: int
    objective: float
    evidence: dict[str, float]


def class_reports(trial: Trial) -> list[ClassReport]:
    return [
        ClassReport(
            name,
            each.test.verdict,
            each.failures,
            each.policy.objective or 0.0,
            each.test.evidence(trial.clock.exposure, each.estimation)._asdict(),
        )
        for name, each in trial.classes.items()
    ]
