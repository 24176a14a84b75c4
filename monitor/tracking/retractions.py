"""Which of a log's events have been taken back. Nothing is erased: this is a filter over the log."""

from typing import Literal, Self

from msgspec import Struct, structs

from monitor.tracking.event import REPORTS, Event, Portion, Scope, Select
from monitor.tracking.log import Entry


class Retraction(Struct, frozen=True, gc=False):
    before: int
    """It reaches only the entries with a lower number."""
    select: Select
    scope: Scope | Literal["restored"]
    """`restored` exempts a part of what earlier ones took back."""


class Retractions(Struct, frozen=True, gc=False):
    standing: tuple[Retraction, ...] = ()
    replaced: dict[int, int] = {}
    """For an entry that was retracted by its id, the number of its corrected form, which counts in its place."""

    def after(self, correction: Event, number: int) -> Self:
        """With the `retract` or `restore` that is entry `number` of the log."""
        select = correction.select
        assert select is not None
        if correction.type == "retract":
            return self._with(Retraction(number, select, correction.scope or "failures"))
        others = tuple(each for each in self.standing if each.select != select or each.scope == "restored")
        if len(others) < len(self.standing):  # what other retractions took back stays so
            return structs.replace(self, standing=others)
        return self.exempting(select, number)

    def exempting(self, select: Select, number: int) -> Self:
        return self._with(Retraction(number, select, "restored"))

    def names(self, event_id: str) -> bool:
        return any(each.select.id == event_id and each.scope != "restored" for each in self.standing)

    def scope_of(self, number: int, entry: Entry) -> Scope | None:
        """How much of this entry has been taken back."""
        if number in self.replaced:
            return "events"
        event, taken = entry.event, None
        for each in self.standing:
            if number < each.before and matches(each.select, entry) and event.type in REPORTS:
                if each.scope == "restored":
                    taken = None
                elif each.scope == "events" or (taken is None and event.failures):
                    taken = each.scope
        return taken

    def left_of(self, number: int, entry: Entry) -> Event | None:
        """The event as it now counts."""
        event, parts = entry.event, entry.by_kind()
        scopes = [self.scope_of(number, each) for each in parts]
        if not any(scopes):
            return event
        if set(scopes) == {"events"}:
            return None
        if event.type != "interval":
            return structs.replace(event, count=0, type="progress")
        kept = [each.event for each, scope in zip(parts, scopes, strict=True) if scope is None]
        breakdown = [Portion(each.failures, each.signature, each.message, each.severity) for each in kept]
        return structs.replace(event, count=sum(each.count for each in breakdown), breakdown=breakdown or None)

    def _with(self, retraction: Retraction) -> Self:
        return structs.replace(self, standing=(*self.standing, retraction))


def matches(select: Select, entry: Entry) -> bool:
    event = entry.event
    return (
        (select.source is None or select.source == event.source)
        and (select.id is None or select.id == event.id)
        and (select.signature is None or select.signature == (event.signature or ""))
        and (select.start is None or select.start <= entry.position)
        and (select.end is None or entry.position <= select.end)
    )
