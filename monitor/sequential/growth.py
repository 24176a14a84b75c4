"""The `growth` test: Wald's test with a re-estimated alternative, for a build that is being fixed.

With λ0 the objective rate, λ1 the limit and ρ a bet on the rate, between them:

    statistic   failure-free Δt adds   a failure adds   decides
    W           (λ1 − ρ)·Δt            ln(ρ/λ1)         W ≥ ln(1/β): accept
    V           −(λ1 − λ0)·Δt          ln(λ1/λ0)        V ≥ ln(1/α): reject

While the component still looks bad, ρ = λ1 and W stands still, so early failures are not held against it later.
ρ is always fixed before the exposure or failure that it scores. That makes e^W a supermartingale while the true rate
is at least λ1, and Ville's inequality then bounds the risk of a wrong accept by β, whatever the model.

With a dispersion φ the boundaries lie φ times as far away, and ρ stands still during a burst: a bet that rose with its
first failures would forgive the rest.
"""

import copy
import math
from typing import Self

import numpy as np
from msgspec import field

from monitor.models.estimation import Estimation
from monitor.sequential.bet import Bet
from monitor.sequential.lag import Lag
from monitor.sequential.verdict import Decision, Evidence, SequentialTest
from monitor.sequential.watch import Watch
from monitor.wording import amount, percent

_ROUNDING = 1e-6  # of a renewal period: a failure that falls on a renewal comes first, in any unit

_HELD, _HELD_AT_FIRST = 0.001, 0.2  # for the first interval, ρ is a mere guess
_LONGEST_BURST = 4  # times the dispersion: more is an outage, which a later recovery should not have to pay off


class Growth(SequentialTest):
    objective: float
    limit: float
    alpha: float
    beta: float
    accept_at: float
    """ln(1/β)."""
    bet: Bet
    watch: Watch
    graced_until: float
    scored_failures: int = 0
    """The failures since `graced_until`, which give V."""
    w: float = 0.0
    rho: float = 0.0
    renewed_at: float = 0.0
    renew_at: float = 0.0
    burst: int = 0
    """The failures since ρ was last renewed."""
    lag: Lag = field(default_factory=Lag)

    @classmethod
    def starting(
        cls,
        t: float,
        estimation: Estimation,
        *,
        mtbf: float,
        alpha: float,
        beta: float,
        grace: float,
        watch: Watch,
        unit: str,
    ) -> Self:
        objective, limit = 1 / mtbf, watch.ratio / mtbf
        bet = Bet(objective, limit, [t])
        test = cls(objective, limit, alpha, beta, -math.log(beta), bet, watch, max(t, grace), unit=unit)
        test._renew(t, estimation)
        return test

    def advance(self, t: float, estimation: Estimation) -> Decision | None:
        while self.verdict != "accept":
            renews = (t - self.renew_at) * self.limit > _ROUNDING
            gain = self.limit - self.rho
            reached = self.w + gain * ((self.renew_at if renews else t) - self.renewed_at)
            if reached >= self._enough:
                wait = (self._enough - self.w) / gain if self.w < self._enough else 0.0
                return self._accept(min(self.renewed_at + wait, t), estimation)
            if not renews:
                break
            self.w = reached
            self._renew(self.renew_at, estimation)
        return None

    def score(self, start: float, end: float, failures: int, estimation: Estimation) -> Decision | None:
        if self.rho < self.limit and self.verdict != "accept":
            loss = failures * math.log(self.rho / self.limit)
            self.w = self._w_at(start) + (loss if start == end else self._hedged(start, end, loss))
        if start == end:
            self.lag.note_failure(self.rho)
        self.bet.add(start, end, failures, self._stretch, self.allowance.unsettled)  # only now may the bet see them
        if self.verdict == "accept":
            return self._watch(end, failures, estimation, timed=start == end)

        if start == end and self.allowance.dispersion > 1:
            self._hold_bet(end, failures, estimation)
        else:
            self._renew(end, estimation)
        if self.verdict == "continue":
            if start >= self.graced_until:
                self.scored_failures += failures
                if self._toward_reject(end) >= 1:
                    return self._reject(end, estimation)
            elif end > self.graced_until:
                self.graced_until = end  # an interval that straddles the end of grace cannot be split
        return self._accept(end, estimation) if self.w >= self._enough else None

    def review(self, t: float, estimation: Estimation) -> Decision | None:
        if self.verdict == "accept":
            return self._watch(t, 0, estimation, timed=True)
        return self._reject(t, estimation) if self.verdict == "continue" and self._toward_reject(t) >= 1 else None

    def begin_turn(self, rig: str, start: float, end: float) -> None:
        if self.verdict == "accept":
            return
        failures, bets = self.lag.since(rig)
        higher = max(bets / failures - self.rho, 0.0) if failures else 0.0
        # A silence that outweighs all the campaign's failures meanwhile speaks for itself, whenever it was.
        until = min(end, start + failures / self.objective + self.bet.pinning_silence(self.allowance.dispersion))
        self.w = self._w_at(start) - higher * (until - start)
        self.renewed_at, self.renew_at = start, max(self.renew_at, until)

    def end_turn(self, rig: str, start: float, end: float, estimation: Estimation, *, has_failed: bool) -> None:
        if not has_failed:
            self.lag.note_progress(rig, (end - start) * self.limit, is_settled=not self.allowance.unsettled)
            self.bet.add(end, end, 0, self._stretch, self.allowance.unsettled)
            if self.verdict != "accept" and (not self.burst or end >= self.renew_at):
                self.w = self._w_at(end)
                self._renew(end, estimation)
        self.lag.note_report(rig)

    def is_worsening(self, t: float) -> bool:
        return self.verdict == "accept" and self.watch.worries(t * self.objective)

    def doubt(self, t: float, estimation: Estimation) -> None:
        if self.verdict == "accept":
            # V missed the failures since the accept, so it starts again too.
            self.verdict, self.w, self.graced_until, self.scored_failures = (
                "continue",
                0.0,
                max(t, self.graced_until),
                0,
            )
        else:
            self.w = min(self._w_at(t), 0.0)
        self._renew(t, estimation)

    def evidence(self, t: float, estimation: Estimation) -> Evidence:
        if self.verdict == "accept":
            return Evidence(1.0, self.watch.share(t * self.objective, self.allowance))
        return Evidence(self._w_at(t) / self._enough, 1.0 if self.verdict == "reject" else self._toward_reject(t))

    def until_accept(self, t: float, estimation: Estimation) -> float | None:
        decision = copy.deepcopy(self).advance(math.inf, estimation)
        return max(decision.exposure - t, 0.0) if decision else 0.0

    def undecided(self, t: float, estimation: Estimation) -> str:
        accept, reject = self._progress(t, estimation)
        return (
            f"Undecided {self.where(t, estimation)}: {accept} of the way to showing an MTBF above "
            f"{amount(1 / self.limit, self.unit)} ({percent(self.beta)} risk), {reject} of the way to showing one "
            f"below {amount(1 / self.objective, self.unit)} ({percent(self.alpha)} risk)."
        )

    @property
    def _enough(self) -> float:
        return self.accept_at * self.allowance.dispersion

    @property
    def _stretch(self) -> float:
        return max(self.allowance.dispersion, self.lag.stretch) if self.lag.lump else self.allowance.dispersion

    def _watch(self, t: float, failures: int, estimation: Estimation, *, timed: bool) -> Decision | None:
        alarm = self.watch.alarms(t * self.objective, failures, timed=timed, allowance=self.allowance)
        return self._regress(t, estimation) if alarm else None

    def _hold_bet(self, t: float, failures: int, estimation: Estimation) -> None:
        if not self.burst:
            self.renew_at = t + 1 / self.limit
        self.renewed_at, self.burst = t, self.burst + failures
        if self.burst >= _LONGEST_BURST * self.allowance.dispersion:
            self._renew(t, estimation)

    def _hedged(self, start: float, end: float, loss: float) -> float:
        """What an interval adds to W. ρ cannot adapt inside one, so a share of the bet is held back to cap the loss."""
        held = _HELD_AT_FIRST if self.bet.marks == [start] else _HELD
        dispersion = self.allowance.dispersion
        staked = math.log1p(-held) + (self.limit - self.rho) * (end - start) / dispersion + loss / dispersion
        return dispersion * float(np.logaddexp(staked, math.log(held)))

    def _renew(self, t: float, estimation: Estimation) -> None:
        self.rho = self.bet.rate(t, estimation, self._stretch)
        self.renewed_at, self.renew_at, self.burst = t, t + 1 / self.limit, 0
        # Once silence has pinned ρ to the objective, renewals change nothing, and an endless silence costs no time.
        if self.renew_at == t or (self.rho == self.objective and self.bet.is_pinned(t, self._stretch)):
            self.rho, self.renew_at = self.objective, math.inf

    def _w_at(self, t: float) -> float:
        return self.w + (self.limit - self.rho) * (t - self.renewed_at)

    def _toward_reject(self, t: float) -> float:
        """V, as a share of its boundary."""
        failures, scored = max(self.scored_failures - self.allowance.unsettled, 0), max(t - self.graced_until, 0.0)
        v = failures * math.log(self.watch.ratio) - (self.limit - self.objective) * scored
        return v / (-math.log(self.alpha) * self.allowance.for_reject)

    def _accept(self, t: float, estimation: Estimation) -> Decision:
        self.watch.start(t * self.objective, self.allowance)
        why = (
            f"the MTBF was shown to be above the limit of {amount(1 / self.limit, self.unit)} (objective "
            f"{amount(1 / self.objective, self.unit)}), with at most a {percent(self.beta)} risk of a wrong accept"
        )
        return self._decide("accept", t, estimation, "recovery" if self.verdict == "reject" else "evidence", why)

    def _reject(self, t: float, estimation: Estimation) -> Decision:
        why = (
            f"the MTBF was shown to be below the objective of {amount(1 / self.objective, self.unit)}, "
            f"with at most a {percent(self.alpha)} risk of a wrong reject"
        )
        return self._decide("reject", t, estimation, "evidence", why)

    def _regress(self, t: float, estimation: Estimation) -> Decision:
        self.w = 0.0
        self._renew(t, estimation)
        why = (
            f"since the accept the MTBF had fallen below the objective of {amount(1 / self.objective, self.unit)} "
            f"({self.watch.risk})"
        )
        return self._decide("reject", t, estimation, "regression", why)
