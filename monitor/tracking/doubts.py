"""Failures that may be missing from a campaign, as an event was refused or misread.

They are kept beside the campaigns, not in them: the campaign may not exist yet, or its name may be unreadable.
"""

from collections.abc import Iterable, Iterator

from msgspec import Struct, structs
from xxhash import xxh3_64_hexdigest

from monitor.tracking.event import Doubt, DoubtKind, Event, Key, marked
from monitor.tracking.slips import slips_in
from monitor.tracking.trial import Trial
from monitor.tracking.units import time_unit
from monitor.wording import printable

ANY_CAMPAIGN = ""
MAX_DOUBTS = 2000
"""Of one component. Further ones lose their prints, so that only a person can lift them."""

Place = tuple[str, str, str]
"""Component, campaign, and the print."""


class Raised(Struct, frozen=True, gc=False):
    doubt: Doubt
    at: float


class Doubts:
    """Those of some components, and what has become of them since they were loaded."""

    def __init__(self, standing: Iterable[tuple[Place, Raised]] = ()) -> None:
        self.standing: dict[str, dict[Place, Raised]] = {}
        self.changes: dict[Place, Raised | None] = {}
        for place, raised in standing:
            self.standing.setdefault(place[0], {})[place] = raised

    def about(self, key: Key) -> list[Doubt]:
        """Oldest first."""
        return [raised.doubt for _, raised in sorted(self._about(key), key=lambda each: (each[1].at, each[0]))]

    def add(self, key: Key, doubt: Doubt, at: float) -> None:
        own = self.standing.get(key[0], {})
        place = key[0], ANY_CAMPAIGN if doubt.any_campaign else key[1], printable(doubt.print)
        if place not in own and len(own) >= MAX_DOUBTS:
            place = *place[:2], ""
        failures = doubt.failures
        if earlier := own.get(place):
            is_same = place[2] and (doubt.may_repeat or place[2].startswith("id"))
            failures = max(failures, earlier.doubt.failures) if is_same else failures + earlier.doubt.failures
            at = max(at, earlier.at)
        cause = printable(doubt.cause)[:500]
        self._set(place, Raised(structs.replace(doubt, cause=cause, print=place[2], failures=min(failures, 10**9)), at))

    def settle(self, event: Event, *, is_new: bool) -> None:
        """Lifts what this event was missed for. One that was counted long before makes up only for its refusal."""
        own = self.standing[event.component]
        prints = prints_of(event.id, event.source, event.exposure, event.seconds, event.signature)
        for place in ((event.component, name, each) for each in prints for name in (event.campaign, ANY_CAMPAIGN)):
            if (raised := own.get(place)) and (is_new or raised.doubt.kind == "refused"):
                left = 0 if event.failures and place[2].startswith("id") else raised.doubt.failures - event.failures
                self._set(place, Raised(structs.replace(raised.doubt, failures=left), raised.at) if left > 0 else None)
                return

    def lift(self, key: Key, before: float) -> int:
        """For a person, who cannot have seen those that were raised later. Returns how many there were."""
        seen = [place for place, raised in self._about(key) if raised.at <= before]
        for place in seen:
            self._set(place, None)
        return len(seen)

    def _about(self, key: Key) -> list[tuple[Place, Raised]]:
        return [each for each in self.standing.get(key[0], {}).items() if each[0][1] in (key[1], ANY_CAMPAIGN)]

    def _set(self, place: Place, raised: Raised | None) -> None:
        self.changes[place] = raised
        if raised:
            self.standing.setdefault(place[0], {})[place] = raised
        else:
            del self.standing[place[0]][place]


def prints_of(
    event_id: str | None, source: str, exposure: float | None, seconds: float | None, signature: str | None
) -> list[str]:
    """What an event can be known by when it comes again, the surest first."""
    readings = {"exposure": exposure, "time": seconds}
    marks: list[tuple[str, object]] = [("id", event_id)] if event_id else []
    for kind in dict.fromkeys((signature or "", "")):  # what was refused may have had no readable signature
        marks += [(name, (source, float(value), kind)) for name, value in readings.items() if value is not None]
    return [f"{name}:{xxh3_64_hexdigest(ascii(value).encode())}" for name, value in marks]


def doubt_about(event: Event, kind: DoubtKind, cause: str, failures: int, *, by_id: bool = True) -> Doubt:
    prints = prints_of(event.id if by_id else None, event.source, event.exposure, event.seconds, event.signature)
    return Doubt(kind, cause, failures, next(iter(prints), ""))


def doubt_of_conflict(event: Event) -> Doubt:
    cause = f'the id "{(event.id or "")[:100]}" belongs to another event, so this one was ignored'
    return structs.replace(doubt_about(event, "slip", cause, event.failures, by_id=False), may_repeat=True)


def doubts_of_slips(event: Event, trial: Trial) -> Iterator[tuple[Key, Doubt]]:
    """For an event that the trial has just taken."""
    totals = {trial.failures, trial.tally.sources.get(event.source)} - {trial.cautions.first_stray_count}
    if not trial.policy.unit and (stated := time_unit(event.unit or "")) and stated != trial.cautions.first_unit:
        first = trial.cautions.first_unit
        cause = f"they state both {first} and {stated}, and the settings give no unit to convert them to"
        yield event.key, Doubt("slip", cause, 0)
    for slip in slips_in(event, trial.policy.unit):
        key = event.component, slip.campaign or event.campaign
        is_running_total = slip.is_count and slip.hidden + event.failures in totals
        if slip.inflates:
            yield key, Doubt("slip", slip.sentence, 0)
        elif slip.hidden and not is_running_total:
            yield key, doubt_about(event, "slip", slip.sentence, slip.hidden, by_id=bool(slip.campaign))


def as_event(key: Key, doubt: Doubt) -> Event:
    """So that it can travel among the events, and keep its place in their order."""
    return marked(key, "doubt", doubt=doubt)
