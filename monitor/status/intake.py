"""The way by which events reach the store, as the routes see it."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from typing import NamedTuple, Protocol

from monitor.errors import EventError
from monitor.store.campaigns import Stored
from monitor.tracking.event import Event, Key
from monitor.tracking.holds import Hold


class RefusedEventError(Exception):
    """A valid event that its campaign cannot take."""

    def __init__(self, index: int, error: EventError) -> None:
        self.index, self.error = index, error


class Answer(NamedTuple):
    """A campaign, if it is known, with what the intake has to say against passing it."""

    stored: Stored | None
    holds: Sequence[Hold]
    warnings: Sequence[str] = ()


class SourceState(NamedTuple):
    """Of a source that the monitor polls."""

    name: str
    is_current: bool
    age: float
    """Seconds since the end of the last step that was taken in."""


class Intake(Protocol):
    def submit(self, events: Sequence[Event]) -> Future[list[str]]:
        """It is done once the events are durable, and gives any warnings for their sender."""

    async def answer(self, key: Key) -> Answer:
        """Waits a little for all events that were acknowledged before the call to be counted."""

    def holds(self) -> list[Hold]:
        """Those that last, and concern every campaign. It waits for nothing."""

    def holds_by_campaign(self) -> Mapping[Key, Sequence[Hold]]:
        """Those that last, and concern only some. It is cheap to ask often."""

    def sources(self) -> list[SourceState]: ...

    def warnings(self) -> list[str]:
        """What an operator should know, although the service is ready."""
