"""What a file holds, and how it was read."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache

import msgspec
from msgspec import structs

from monitor.errors import InputError
from monitor.sources.reading.limits import MAX_CAMPAIGNS
from monitor.sources.reading.spool import Spool
from monitor.tracking import units
from monitor.tracking.event import Event, Key

Place = str | int
"""Words, or the number of a line or a row."""
Placed = tuple[Place, Event]
Progress = Callable[[float], None]
"""Is told the share that is done."""

_DECODER = msgspec.msgpack.Decoder(list[Placed])


class Events:
    """Each with its place in the file. They are kept compressed, so a reader should give them one by one."""

    def __init__(self, placed: Iterable[Placed] = ()) -> None:
        self._spool = Spool(_DECODER)
        self.origins: dict[Key, float] = {}
        """The campaigns in order, each with the time at which its exposure was 0, if it is dated in seconds."""
        self.marks = 0
        for place, event in placed:
            self.add(place, event)

    def __len__(self) -> int:
        return len(self._spool)

    def __iter__(self) -> Iterator[Event]:
        return (event for _, event in self._spool)

    def placed(self) -> Iterator[Placed]:
        return iter(self._spool)

    def backwards(self) -> Iterator[Placed]:
        return reversed(self._spool)

    def add(self, place: Place, event: Event) -> None:
        if (key := event.key) not in self.origins:
            if len(self.origins) == MAX_CAMPAIGNS:
                raise InputError(f"has over {MAX_CAMPAIGNS:,} campaigns, which is the limit; split it")
            self.origins[key] = (event.seconds or 0) - (event.exposure or 0)
        self.marks += event.mark is not None
        self._spool.append((place, event))


@dataclass
class Part:
    """A file, or one sheet of it."""

    name: str
    events: Events
    how: str
    unit: str = ""
    is_table: bool = False
    is_dated: bool = False
    """Its exposure is in seconds, but nobody chose that, so a plain `mtbf` cannot be taken to be."""

    def where(self, place: Place) -> str:
        noun = "" if isinstance(place, str) else "row " if self.is_table else "line "
        return f"{self.name}, {noun}{place}"

    def converted(self, unit_of: Callable[[Key], str]) -> Iterator[Placed]:
        """The events, with their exposure in each campaign's unit. One that cannot be had is refused at the call."""
        own = units.time_unit(self.unit)

        @cache
        def target(wanted: str) -> str | None:
            theirs = units.time_unit(wanted)
            if self.is_dated and not wanted:
                raise InputError(f"{self.name} has dates, so the mtbf needs a unit: write it as in 200h, or set unit")
            if wanted and (own is None) != (theirs is None):
                raise InputError(
                    f'{self.name} counts exposure in "{self.unit}", but the settings count it in "{wanted}"'
                )
            return theirs if theirs != own else None

        def convert(event: Event) -> Event:
            to, name = targets[event.component, event.campaign], "exposure" if event.elapsed is None else "elapsed"
            return (
                structs.replace(event, **{name: units.convert(getattr(event, name), own, to)}) if own and to else event
            )

        targets = {key: target(unit_of(key)) for key in self.events.origins} if self.unit else {}
        if not any(targets.values()):
            return self.events.placed()
        return ((place, convert(event)) for place, event in self.events.placed())


@dataclass
class Contents:
    parts: list[Part]
    notes: list[str] = field(default_factory=list)
    """What was passed over, harmlessly."""
    refused: list[str] = field(default_factory=list)
    """Lines, sheets and reports that could not be read, each with its place and cause."""
    earlier: list[Part] = field(default_factory=list)
    """Other campaigns' events from before the one that was picked, which it inherits from."""
    left_out: list[Key] = field(default_factory=list)
    """The campaigns that were not picked."""
    whole: list[Part] = field(default_factory=list)
    """The parts from before any were picked."""

    @property
    def unit(self) -> str:
        return next((part.unit for part in self.parts if part.unit and not part.is_dated), "")

    @property
    def campaigns(self) -> list[Key]:
        return list(dict.fromkeys(key for part in self.parts for key in part.events.origins))

    def origins(self) -> dict[Key, float]:
        """When testing began, for the campaigns that come from dated tables."""
        return {key: origin for part in self.parts if part.is_dated for key, origin in part.events.origins.items()}

    def events(self, unit_of: Callable[[Key], str]) -> Iterator[Event]:
        return (event for part in self.parts for _, event in part.converted(unit_of))
