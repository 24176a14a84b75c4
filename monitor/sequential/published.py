"""The `published` test: the papers' rule, offered faithfully.

m0 and m1 are the model at b − δ and b + δ, and are tested against the number of groups at each completed group.
The rule compares the data with its own estimate, so it cannot tell an MTBF of a second from one of a year, and α and β
are not its risks.
"""

import math
from typing import ClassVar, NamedTuple

from monitor.errors import SettingsError
from monitor.models.curve import Curve
from monitor.models.estimation import Estimation
from monitor.sequential.verdict import Decision, Evidence, SequentialTest, Verdict
from monitor.wording import counted, number

_INDISTINCT = 1e-13  # both curves have found all their faults, to within rounding


class Delta(NamedTuple):
    size: float
    relative: bool

    @classmethod
    def parse(cls, value: float | str, setting: str = "delta") -> "Delta":
        if not isinstance(value, str):
            return cls(value, relative=False)
        relative = value.strip().endswith("%")
        try:
            size = float(value.strip().removesuffix("%"))
        except ValueError:
            size = math.nan
        if not 0 <= size < (100 if relative else math.inf):
            raise SettingsError(f'{setting}: must be a positive number, or a share below 100% such as "25%"')
        return cls(size / 100 if relative else size, relative)

    def of(self, value: float) -> float:
        return self.size * value if self.relative else self.size


def hypotheses(curve: Curve, delta_b: Delta, delta_c: Delta) -> tuple[Curve, Curve]:
    """The curve moved down and up by the deltas. The constant model has no b, so its rate `a` moves."""
    values = curve.parameters
    lower, upper = dict(values), dict(values)
    for setting, name, delta in (("delta_b", "b" if "b" in values else "a", delta_b), ("delta_c", "c", delta_c)):
        if name not in values:
            continue
        shift = delta.of(values[name])
        if shift >= values[name]:
            raise SettingsError(
                f"{setting} is {number(shift)} but {name} is only {number(values[name])}, so {name}0 = {name} − δ "
                f'would not be positive; use a smaller {setting}, or a relative one such as "25%"'
            )
        lower[name] -= shift
        upper[name] += shift
    return Curve.of(curve.model, lower), Curve.of(curve.model, upper)


class Published(SequentialTest):
    has_boundaries: ClassVar[bool] = True

    alpha: float
    beta: float
    delta_b: Delta
    delta_c: Delta
    pinned: Curve | None
    start: float
    units: int = 0
    """Completed groups; on interval data, failures."""
    log_ratio: float = 0.0
    accept_below: float = math.nan
    reject_above: float = math.nan
    obstacle: str | None = "it judges only when a group of failures completes"

    def score(self, start: float, end: float, failures: int, estimation: Estimation) -> Decision | None:
        if estimation.history.open:  # only the failure that completes a group counts
            return None
        self.units += failures
        self._compare(end, estimation)
        accept, reject = self.evidence(end, estimation)
        if self.verdict != "continue" or self.obstacle or max(accept, reject) < 1:
            return None
        verdict: Verdict = "accept" if accept >= 1 else "reject"
        side, boundary = ("below", self.accept_below) if accept >= 1 else ("above", self.reject_above)
        why = (
            f"{self._count(estimation)} is at or {side} the papers' {verdict} boundary of {number(boundary)}; "
            "this rule compares the data with its own estimate, so it states no MTBF and α and β are not its risks"
        )
        return self._decide(verdict, end, estimation, "evidence", why)

    def doubt(self, t: float, estimation: Estimation) -> None:
        if self.verdict != "reject":
            self.verdict, self.start, self.units, self.log_ratio = "continue", t, 0, 0.0
            self.obstacle = "it starts again at the next completed group"

    def evidence(self, t: float, estimation: Estimation) -> Evidence:
        if self.verdict != "continue":
            return Evidence(float(self.verdict == "accept"), float(self.verdict == "reject"))
        return Evidence(self.log_ratio / self._log_b, self.log_ratio / self._log_a)

    def point(self, t: float, estimation: Estimation) -> tuple[float, float, float]:
        return self.units, self.accept_below, self.reject_above

    def undecided(self, t: float, estimation: Estimation) -> str:
        if self.obstacle:
            return f"Undecided {self.where(t, estimation)} by the papers' rule: {self.obstacle}."
        return (
            f"Undecided {self.where(t, estimation)}: {self._count(estimation)} lies between the papers' boundaries of "
            f"{number(self.accept_below)} and {number(self.reject_above)}, which carry no stated risk."
        )

    @property
    def _log_a(self) -> float:
        return math.log((1 - self.beta) / self.alpha) * self.allowance.for_reject

    @property
    def _log_b(self) -> float:
        return math.log(self.beta / (1 - self.alpha)) * self.allowance.dispersion

    def _count(self, estimation: Estimation) -> str:
        return f"the count of {counted(self.units, 'failure' if estimation.history.has_intervals else 'group')}"

    def _compare(self, t: float, estimation: Estimation) -> None:
        self.log_ratio, self.accept_below, self.reject_above = 0.0, math.nan, math.nan
        curve = self.pinned or estimation.papers_curve
        if curve is None:
            self.obstacle = "the model has no estimate"
            return
        try:
            # A larger b does not raise every model's curve; the unreliable one is whichever expects more.
            m0, m1 = sorted(each.expected(self.start, t) for each in hypotheses(curve, self.delta_b, self.delta_c))
        except SettingsError as error:
            self.obstacle = str(error)
            return
        step = math.log(m1) - math.log(m0) if m0 > 0 else 0.0
        if step < _INDISTINCT:
            self.obstacle = "its two curves cannot be told apart at this exposure"
            return
        self.obstacle, self.log_ratio = None, self.units * step - (m1 - m0)
        self.accept_below, self.reject_above = (self._log_b + m1 - m0) / step, (self._log_a + m1 - m0) / step
