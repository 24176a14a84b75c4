"""The holds on a campaign, in sentences. The service adds those that concern its intake."""

import math
from collections.abc import Iterator, Sequence

from monitor.sequential.canary import Canary
from monitor.sequential.growth import Growth
from monitor.sequential.joint import of_class
from monitor.sequential.wald import Wald
from monitor.tracking.campaign import Campaign
from monitor.tracking.event import Doubt
from monitor.tracking.holds import Hold
from monitor.tracking.pace import outpacing
from monitor.tracking.scorer import Scorer
from monitor.tracking.trial import Trial
from monitor.tracking.vetting import Waiting, needs_person
from monitor.wording import amount, counted, printable, span

_SOURCES_NAMED = 5


def holds_on(campaign: Campaign, doubts: Sequence[Doubt] = (), now: float | None = None) -> list[Hold]:
    """Without `now`, as for a file, nothing is stale."""
    trial = campaign.trial
    holds = [
        *_of_doubts(doubts, is_closed=trial.clock.stopped),
        *_of_exposure(trial),
        *_of_evidence(trial),
        *trial.cautions.suites.holds(),
    ]
    if now is not None and campaign.is_stale(now):
        silence = span(now - campaign.presence.last_seen)
        holds.append(Hold("stale", f"No event has come for {silence}. The next one lifts this, and so does a close."))
    return holds


def _of_doubts(doubts: Sequence[Doubt], *, is_closed: bool) -> Iterator[Hold]:
    for kind, what in (("refused", "were refused"), ("slip", "may have been misread")):
        if own := [each for each in doubts if each.kind == kind]:
            failures = sum(each.failures for each in own)
            stake = f", so {counted(failures)} may be missing" if failures else ""
            whose = " of this component" if any(each.any_campaign for each in own) else ""
            remedy = "Send them again rightly, or" if all(each.print for each in own) else "Set that right, and"
            remedy = "It is closed, so test a new campaign, or" if is_closed else remedy
            cause = own[-1].cause if own[-1].cause.endswith((".", "?")) else f"{own[-1].cause}."
            yield Hold(own[0].kind, f"Events{whose} {what}{stake}. Latest cause: {cause} {remedy} acknowledge.")


def _of_exposure(trial: Trial) -> Iterator[Hold]:
    vetting, unit = trial.vetting, trial.policy.unit
    # A lone step without failures takes nothing from an accept that was earned without it.
    waiting = [
        (name, each)
        for name, each in vetting.waiting.items()
        if each.failures or len(each.events) > 1 or trial.test.verdict != "accept"
    ]
    reasons = [f"{_named(name)} {_waits(each, trial)}" for name, each in waiting[:_SOURCES_NAMED]]
    reasons += [
        f"{_named(name)} leapt by {amount(pace.leap, unit)}, which was counted, but later readings do not bear "
        "that out. Retract that event with the scope events; if it is right, acknowledge."
        for name, pace in vetting.paces.items()
        if pace.fell
    ]
    reasons += [
        f"{_named(name)} has {amount(vetting.paces[name].total, unit)}, at many times the pace of the others, as if in "
        "another unit. Retract its events; if they are right, acknowledge."
        for name in outpacing(vetting.paces, trial.policy)
    ]
    return (Hold("exposure", reason) for reason in reasons[:_SOURCES_NAMED])


def _waits(waiting: Waiting, trial: Trial) -> str:
    first, unit = waiting.events[0], trial.policy.unit
    stated = (
        f"an exposure of {amount(first.exposure, unit)}"
        if first.exposure
        else f"{amount(first.elapsed or 0, unit)} elapsed"
    )
    why = (
        f"though its usual step is {amount(waiting.habit, unit)}" if waiting.habit else "which is implausibly far ahead"
    )
    failures = f", and so {'does' if waiting.failures == 1 else 'do'} its {counted(waiting.failures)}" * bool(
        waiting.failures
    )
    remedies = ["A report that confirms or undoes it lifts this."] * (not trial.clock.stopped)
    if needs_person(waiting, trial.clock):
        remedies.append("If it is right, acknowledge; if not, retract it.")
    return " ".join([f"reported {stated}, {why}. That waits uncounted{failures}.", *remedies])


def _named(source: str) -> str:
    return f'The source "{printable(source)}"' if source else "The source"


def _of_evidence(trial: Trial) -> Iterator[Hold]:
    if trial.cautions.restarted_reject is not None:
        remedy = "rejudge it under the new ones, or acknowledge"
        where = amount(trial.cautions.restarted_reject, trial.policy.unit)
        yield Hold("restart", f"It was rejected when a change of settings restarted the test at {where}; {remedy}.")
    if trial.test.verdict != "accept" or trial.cautions.excused == trial.failures:
        return
    yield from _since_accept(trial)
    for name, each in trial.classes.items():
        yield from (Hold(hold.kind, of_class(name) + hold.reason) for hold in _since_accept(each))


def _since_accept(trial: Scorer) -> Iterator[Hold]:
    test, accept, t, unit = trial.test, trial.decision, trial.clock.exposure, trial.policy.unit
    if accept is None or not isinstance(test, Growth | Wald | Canary):
        return
    since = trial.failures - accept.failures
    remedy = (
        "It is closed, so only acknowledge lifts this" if trial.clock.stopped else "Failure-free testing lifts this"
    )
    if trial.is_worsening:
        share = test.evidence(t, trial.estimation).reject
        yield Hold(
            "worsening",
            f"Of late it fails too often: {counted(since)} since the accept at {amount(accept.exposure, unit)}, and "
            f"the watch is {int(100 * share)}% of the way to a regression. {remedy}.",
        )
    elif isinstance(test, Canary):
        if test.is_failing_alone(t, trial.estimation):
            yield Hold(
                "worsening",
                f"Of late it fails far more than {test.baseline} did, and that has not reported since. "
                f"{remedy}{'' if trial.clock.stopped else ', and so do the next reports of both'}.",
            )
    elif trial.cautions.late_failures:
        ratio = test.watch.ratio
        expected = (
            test.objective * (t - accept.exposure)
            if isinstance(test, Growth)
            else test.reliable.expected(accept.exposure, t)
        )
        if since * math.log(ratio) > (ratio - 1) * expected:
            yield Hold(
                "late",
                f"{counted(trial.cautions.late_failures)} arrived late, after an accept that may not have come with "
                f"them. {remedy}, or a rejudge, which puts them in their place.",
            )
