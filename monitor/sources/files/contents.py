"""What a file holds, and how it was read."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

from msgspec import structs

from monitor.errors import InputError
from monitor.tracking import units
from monitor.tracking.event import Event, Key

Place = str | int
"""Words, or a line's number."""


@dataclass
class Part:
    """A file, or one sheet of it."""

    name: str
    events: list[Event]
    places: Sequence[Place]
    how: str
    unit: str = ""
    is_table: bool = False
    is_dated: bool = False
    """Its exposure is in seconds, but nobody chose that, so a plain `mtbf` cannot be taken to be."""

    def where(self, index: int) -> str:
        place = self.places[index]
        return f"{self.name}, line {place}" if isinstance(place, int) else f"{self.name}, {place}"

    def converted(self, unit_of: Callable[[Key], str]) -> list[Event]:
        """The events, with their exposure in each campaign's unit."""
        own = units.time_unit(self.unit)

        @cache
        def target(key: Key) -> str | None:
            wanted = unit_of(key)
            theirs = units.time_unit(wanted)
            if self.is_dated and not wanted:
                raise InputError(f"{self.name} has dates, so the mtbf needs a unit: write it as in 200h, or set unit")
            if self.unit and wanted and (own is None) != (theirs is None):
                raise InputError(
                    f'{self.name} counts exposure in "{self.unit}", but the settings count it in "{wanted}"'
                )
            return theirs if theirs != own else None

        def convert(event: Event) -> Event:
            to, name = target((event.component, event.campaign)), "exposure" if event.elapsed is None else "elapsed"
            return (
                structs.replace(event, **{name: units.convert(getattr(event, name), own, to)}) if own and to else event
            )

        return [convert(event) for event in self.events] if self.unit else self.events


@dataclass
class Contents:
    parts: list[Part]
    notes: list[str] = field(default_factory=list)
    """What was passed over, harmlessly."""
    refused: list[str] = field(default_factory=list)
    """Lines and sheets that could not be read, each with its place and cause."""
    earlier: list[Part] = field(default_factory=list)
    """Other campaigns' events from before the one that was picked, which it inherits from."""

    @property
    def unit(self) -> str:
        return next((part.unit for part in self.parts if part.unit and not part.is_dated), "")

    def origins(self) -> dict[Key, float]:
        """When testing began, for the campaigns that come from dated tables."""
        dated = (event for part in self.parts if part.is_dated for event in part.events)
        return {(each.component, each.campaign): (each.seconds or 0) - (each.exposure or 0) for each in dated}

    def events(self, unit_of: Callable[[Key], str]) -> Iterator[Event]:
        for part in self.parts:
            yield from part.converted(unit_of)
