"""Makes a campaign's trial again from its log, in bounded memory."""

from collections.abc import Callable, Iterator
from itertools import takewhile

from msgspec import Struct

from monitor.tracking.event import CORRECTIONS, Event, Mark
from monitor.tracking.lateness import Lateness, Step
from monitor.tracking.log import Log
from monitor.tracking.retractions import Retractions
from monitor.tracking.terms import Terms
from monitor.tracking.trial import Trial


class Origin(Struct, frozen=True, gc=False):
    """Where the log of a campaign starts that is older than its log."""

    exposure: float
    failures: int
    decisions: int


class Basis(Struct, frozen=True, gc=False):
    """How the log is to be read, as its corrections have left it."""

    retractions: Retractions = Retractions()
    retracted: int = 0
    """The failures that they take back."""
    rejudged_at: int = 0
    """The entries before this number were judged again, all under `rejudged_by`, with late failures in their place."""
    rejudged_by: Mark | None = None
    hindsight: bool = False
    """It has been judged again under other settings."""
    origin: Origin | None = None


def play(trial: Trial, event: Event, sent_at: float | None) -> None:
    """One entry of a log. A restart, a correction and a new judgement all go through here."""
    if event.type == "mark":
        assert event.mark is not None
        trial.observe(event.mark, event.seconds)
    elif event.type == "acknowledge":
        trial.acknowledge()
    elif event.type not in CORRECTIONS:
        trial.recount(event, sent_at)


def replay(log: Log, basis: Basis, origin: Callable[[], Trial] | None, *, every_step: bool = False) -> Trial:
    """`origin` gives the trial as it was when the log began, if that was not at the start."""
    terms = Terms.of(basis.rejudged_by) if basis.rejudged_by else None
    if origin:
        trial = origin()
        if terms:
            trial.adopt(terms)
    else:
        trial = Trial.under(terms or first_terms(log))
    trial.path.complete = every_step

    def rejudged() -> Iterator[Step]:
        steps = takewhile(lambda step: step.number < basis.rejudged_at, _steps(log, basis.retractions, 0))
        return (step for step in steps if not (step.event.mark and step.event.mark.settings is not None))

    earlier = Lateness(rejudged(), terms.policy).in_order(rejudged()) if terms else ()
    for steps in (earlier, _steps(log, basis.retractions, basis.rejudged_at)):
        for _, event, sent_at in steps:
            play(trial, event, sent_at)
            if trial.findings:
                trial.findings.clear()
    trial.findings.clear()
    return trial


def first_terms(log: Log) -> Terms:
    _, first = next(log.since())
    assert first.event.mark is not None
    return Terms.of(first.event.mark)


def _steps(log: Log, retractions: Retractions, start: int) -> Iterator[Step]:
    moved = set(retractions.replaced.values())
    for place, entry in log.since(start):
        if place in moved:
            continue
        number, standing = place, entry
        while number in retractions.replaced:
            number, standing = next(log.since(retractions.replaced[number]))
        event = retractions.left_of(number, standing) if retractions.standing else standing.event
        if event and event.type not in CORRECTIONS:
            yield Step(place, event, entry.sent_at if event.timestamp is None else standing.sent_at)
