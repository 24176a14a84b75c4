"""What every sequential test provides.

A test holds its statistics as they stood at the last failure, and works out the failure-free stretch since on
demand. So no decision depends on how often progress is reported.

    test        from        to        when
    all         continue    accept    the evidence crosses the accept boundary
    all         continue    reject    the evidence crosses the reject boundary
    growth      reject      accept    the accept evidence crosses after all: a recovery
    growth      accept      reject    the regression watch crosses; the accept evidence starts again
    wald        accept      reject    the regression watch crosses; final
    all         accept      continue  failures may have been lost (`doubt`)
"""

from typing import ClassVar, Literal, NamedTuple

from msgspec import Struct

from monitor.models.estimation import Estimation
from monitor.sequential.allowance import Allowance
from monitor.wording import amount, counted

Verdict = Literal["accept", "reject", "continue"]
Cause = Literal[
    "evidence",
    "recovery",
    "regression",
    "truncation",
    "settings",
    "data-loss",
    "retraction",
    "restoration",
    "replacement",
    "rejudgement",
    "acknowledgement",
]


class Decision(Struct, frozen=True, gc=False):
    """A change of verdict, or a restart of the test, or a correction."""

    verdict: Verdict
    exposure: float
    failures: int
    cause: Cause
    reason: str


class Evidence(NamedTuple):
    """The share of the way to each boundary: 1 decides, and below 0 is further away than at the start."""

    accept: float
    reject: float


def lengthening(dispersion: float, verb: str = "is") -> str:
    """A sentence to append, if there is anything to say."""
    if dispersion == 1:
        return ""
    return f" Clustering has lengthened the test: the dispersion {verb} {dispersion:.3g}."


class SequentialTest(Struct, kw_only=True, gc=False):
    has_boundaries: ClassVar[bool] = False
    """`point` gives the classic chart's two boundaries, in failures. Otherwise it gives the evidence."""

    unit: str = ""
    verdict: Verdict = "continue"
    allowance: Allowance = Allowance()

    def advance(self, t: float, estimation: Estimation) -> Decision | None:
        """Testing went on without a failure up to `t`."""
        return None

    def score(self, start: float, end: float, failures: int, estimation: Estimation) -> Decision | None:
        """Judges, at `end`, failures that `estimation` already holds. The test has been advanced to `start`.

        For a failure whose time is known, `start` equals `end`.
        """
        return None

    def review(self, t: float, estimation: Estimation) -> Decision | None:
        """Earlier failures have come to count toward a reject. The test has been advanced to `t`."""
        return None

    def begin_turn(self, rig: str, start: float, end: float) -> None:
        """This stretch, and the failure that may end it, are those of one rig among several."""

    def end_turn(self, rig: str, start: float, end: float, estimation: Estimation, *, has_failed: bool) -> None:
        """That rig's report has been judged."""

    def is_worsening(self, t: float) -> bool:
        """Whether an accept has been followed by too many failures to ship on it."""
        return False

    def doubt(self, t: float, estimation: Estimation) -> None:
        """Failures may have been lost: give up all evidence for an accept."""

    def evidence(self, t: float, estimation: Estimation) -> Evidence:
        return Evidence(0.0, 0.0)

    def point(self, t: float, estimation: Estimation) -> tuple[float, float, float]:
        """The count that is tested, and the accept and reject values to chart."""
        return estimation.history.failures, *self.evidence(t, estimation)

    def until_accept(self, t: float, estimation: Estimation) -> float | None:
        """The failure-free exposure still needed for an accept, if that can earn one."""
        return None

    def undecided(self, t: float, estimation: Estimation) -> str:
        """Why the verdict is continue, in one sentence."""
        raise NotImplementedError

    def _decide(self, verdict: Verdict, t: float, estimation: Estimation, cause: Cause, why: str) -> Decision:
        self.verdict = verdict
        opening = {"recovery": "Recovered", "regression": "Regressed"}.get(cause, f"{verdict.capitalize()}ed")
        reason = f"{opening} {self.where(t, estimation)}: {why}."
        dispersion = self.allowance.dispersion if verdict == "accept" else self.allowance.before_burst
        return Decision(verdict, t, estimation.history.failures, cause, reason + lengthening(dispersion, "was then"))

    def where(self, t: float, estimation: Estimation) -> str:
        exposure = amount(t, self.unit) if self.unit else f"exposure {amount(t, '')}"
        return f"at {exposure} with {counted(estimation.history.failures)}"

    def _progress(self, t: float, estimation: Estimation) -> tuple[str, str]:
        accept, reject = self.evidence(t, estimation)
        return f"{int(100 * max(accept, 0))}%", f"{int(100 * max(reject, 0))}%"


class NoTest(SequentialTest):
    """Stands in while there is nothing to test against. The campaign is still fitted and charted."""

    why: str = "no objective"

    def undecided(self, t: float, estimation: Estimation) -> str:
        return self.why
