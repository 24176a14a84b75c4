"""A campaign's failures, read back from its log."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Literal, NamedTuple

from msgspec import Struct

from monitor.tracking.campaign import Campaign
from monitor.tracking.event import Event
from monitor.tracking.log import Entry

GroupBy = Literal["signature", "source"]

MAX_GROUPS = 10_000


class Failure(Struct, frozen=True, gc=False):
    """A failure, or those of an interval that are alike."""

    number: int
    """Its place in the log."""
    position: float
    """The campaign's exposure when it was counted, which is what `from` and `to` select by."""
    received: float
    retracted: bool
    component: str
    campaign: str
    type: str
    exposure: float | None
    elapsed: float | None
    timestamp: float | datetime | None
    count: int
    source: str
    id: str | None
    signature: str | None
    message: str | None
    url: str | None
    severity: str | None


class Group(Struct, gc=False):
    name: str
    """Empty for the failures that have none."""
    latest: Failure
    failures: int = 0
    retracted: int = 0


class Search(NamedTuple):
    words: str = ""
    """Each must occur, in any case, in the message, signature, source, severity or id."""
    source: str | None = None
    signature: str | None = None

    def finds(self, event: Event) -> bool:
        if self.source not in (None, event.source) or self.signature not in (None, event.signature or ""):
            return False
        if not self.words:
            return True
        text = " ".join(filter(None, (event.message, event.signature, event.source, event.severity, event.id)))
        return all(word in text.casefold() for word in self.words.casefold().split())


def failures_of(campaign: Campaign, search: Search, before: int | None = None) -> Iterator[Failure]:
    """Newest first, starting below the number `before`."""
    for number, entry in campaign.archive.log.with_failures(before):
        yield from (as_failure(campaign, number, each) for each in entry.by_kind() if search.finds(each.event))


def page_of(failures: Iterable[Failure], size: int) -> tuple[list[Failure], int | None]:
    """With the number that the next page starts below. One interval's portions stay on one page."""
    page: list[Failure] = []
    for failure in failures:
        if len(page) >= size and failure.number != page[-1].number:
            return page, page[-1].number
        page.append(failure)
    return page, None


def as_failure(campaign: Campaign, number: int, entry: Entry) -> Failure:
    event, retracted = entry.event, campaign.basis.retractions.scope_of(number, entry) is not None
    return Failure(
        *(number, entry.position, entry.at, retracted, event.component, event.campaign, event.type),
        *(event.exposure, event.elapsed, event.timestamp, event.failures, event.source, event.id, event.signature),
        *(event.message, event.url, event.severity),
    )


def grouped(failures: Iterable[Failure], by: GroupBy) -> list[Group]:
    """Most failures first. Past `MAX_GROUPS` names, the older ones are left out."""
    groups: dict[str, Group] = {}
    for failure in failures:
        name = getattr(failure, by) or ""
        if name not in groups and len(groups) < MAX_GROUPS:
            groups[name] = Group(name, failure)
        if group := groups.get(name):
            if failure.retracted:
                group.retracted += failure.count
            else:
                group.failures += failure.count
    return sorted(groups.values(), key=lambda group: (-group.failures, -group.retracted, group.name))
