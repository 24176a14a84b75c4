"""What people may do to a stored campaign besides sending it events, as the routes see it."""

from typing import Protocol

from msgspec import Struct

from monitor.reporting.failures import Failure
from monitor.reporting.report import Report
from monitor.tracking.event import Event, Key


class Preview(Struct, frozen=True):
    """What a correction would do. For a `rejudge` the two counts are 0."""

    events: int
    failures: int
    latest: list[Failure]
    """A few of the failures that match, newest first."""
    before: Report
    after: Report


class Curation(Protocol):
    def preview(self, correction: Event) -> Preview:
        """Changes nothing. Raises `EventError` if the correction would be refused."""

    def delete(self, key: Key) -> bool:
        """Returns whether there was such a campaign."""
