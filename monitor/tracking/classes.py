"""`severities`: sorts a report's failures into classes, each of which is tested over the campaign's whole exposure."""

from collections import defaultdict

from msgspec import structs

from monitor.sequential.joint import Joint, Member
from monitor.sequential.verdict import Decision
from monitor.tracking.clock import Reading
from monitor.tracking.event import Event, Portion
from monitor.tracking.policy import Policy
from monitor.tracking.scorer import Scorer


def start_classes(whole: Scorer) -> dict[str, Scorer]:
    """They begin at the present exposure, and take what the campaign knows of clustering as inherited."""
    known = whole.allowances.clustering
    inherited = known.gauge.seen.plus(known.inherited) if known.inherited else known.gauge.seen
    classes = {name: Scorer(policy, whole.clock) for name, policy in whole.policy.by_class().items()}
    for each in classes.values():
        if inherited.failures > 1:
            each.allowances.clustering.inherit(inherited)
        each.start_test(None)
    return classes


def join(whole: Scorer, classes: dict[str, Scorer]) -> None:
    if isinstance(whole.test, Joint):
        whole.test.members = {name: Member(each.test, each.estimation) for name, each in classes.items()}


def share_out(event: Event, policy: Policy, classes: dict[str, Scorer], start: float, outcome: Reading) -> Event:
    """Scores the report in each class. Returns it without the failures that are ignored."""
    parts: dict[str | None, list[Event]] = defaultdict(list)
    if event.breakdown and sum(each.count for each in event.breakdown) > event.failures:

        def mtbf(portion: Portion) -> float:
            name = policy.class_of(portion.severity)
            return 0.0 if name is None else (classes[name].policy.mtbf or 0.0) if classes else 1.0

        # What does not fit in the count is cut from the end, so the gravest come first.
        event = structs.replace(event, breakdown=sorted(event.breakdown, key=mtbf, reverse=True))
    for part in event.by_kind() if event.failures else ():
        parts[policy.class_of(part.severity)].append(part)
    for name, each in classes.items():
        each.score(_with_only(event, parts[name]), start, outcome)
    return _with_only(event, [part for name in parts if name is not None for part in parts[name]])


def decisions_of(classes: dict[str, Scorer]) -> list[tuple[str, Decision]]:
    """Takes their findings, in order. At the same exposure a reject comes first."""
    made = [(name, found) for name, each in classes.items() for found in each.findings if isinstance(found, Decision)]
    for each in classes.values():
        each.findings.clear()
    return sorted(made, key=lambda each: (each[1].exposure, each[1].verdict == "accept"))


def _with_only(event: Event, parts: list[Event]) -> Event:
    count = sum(part.failures for part in parts)
    if count == event.failures:
        return event
    if event.type == "failure":
        return structs.replace(event, type="progress", count=None)
    portions = [Portion(part.failures, part.signature, part.message, part.severity) for part in parts]
    return structs.replace(event, count=count, breakdown=portions or None)
