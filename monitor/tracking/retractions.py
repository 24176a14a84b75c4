"""Which of a log's events have been taken back. Nothing is erased: this is a filter over the log."""

from typing import Literal, Self

from msgspec import Struct, structs

from monitor.tracking.event import REPORTS, Event, Scope, Select
from monitor.tracking.log import Entry


class Retraction(Struct, frozen=True, gc=False):
    before: int
    """It reaches only the entries with a lower number."""
    select: Select
    scope: Scope | Literal["restored"]
    """`restored` exempts a part of what earlier ones took back."""


class Retractions(Struct, frozen=True, gc=False):
    standing: tuple[Retraction, ...] = ()

    def after(self, correction: Event, number: int) -> Self:
        """With the `retract` or `restore` that is entry `number` of the log."""
        select = correction.select
        assert select is not None
        if correction.type == "retract":
            return type(self)((*self.standing, Retraction(number, select, correction.scope or "failures")))
        others = tuple(each for each in self.standing if each.select != select or each.scope == "restored")
        if len(others) < len(self.standing):  # what other retractions took back stays so
            return type(self)(others)
        return type(self)((*self.standing, Retraction(number, select, "restored")))

    def scope_of(self, number: int, entry: Entry) -> Scope | None:
        """How much of this entry has been taken back."""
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
        event, taken = entry.event, self.scope_of(number, entry)
        if taken != "failures":
            return None if taken else event
        return structs.replace(event, count=0, type="interval" if event.type == "interval" else "progress")


def matches(select: Select, entry: Entry) -> bool:
    event = entry.event
    return (
        (select.source is None or select.source == event.source)
        and (select.id is None or select.id == event.id)
        and (select.signature is None or select.signature == (event.signature or ""))
        and (select.start is None or select.start <= entry.position)
        and (select.end is None or entry.position <= select.end)
    )
