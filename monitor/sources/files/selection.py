"""`--component` and `--campaign`: they pick one of several, or name the only one. They never join two."""

from dataclasses import replace

from msgspec import structs

from monitor.errors import InputError
from monitor.sources.reading.contents import Contents, Events, Part
from monitor.sources.reading.hints import Hints
from monitor.tracking.decoding import from_mapping
from monitor.tracking.event import Event
from monitor.wording import suggestion


def select(contents: Contents, hints: Hints) -> Contents:
    for field, wanted in (("component", hints.component), ("campaign", hints.campaign)):
        if not wanted:
            continue
        from_mapping({"component": "any", field: wanted})  # which refuses a name that no event could have
        names = {key[field == "campaign"] for key in contents.campaigns}
        if len(names) > 1 and wanted not in names:
            raise InputError(
                f'--{field}: the file has several, and "{wanted}" is not among them; '
                f"{suggestion(wanted, sorted(names)[:20])} (--{field}-column none joins a table's)"
            )
        if field == "campaign" and len(names) > 1:
            contents.earlier = _before(contents.parts, wanted)
        if len(names) > 1:
            contents.whole = contents.whole or [replace(part) for part in contents.parts]
            contents.left_out += [key for key in contents.campaigns if key[field == "campaign"] != wanted]
        for part in contents.parts:
            placed = part.events.placed()
            if len(names) == 1:
                part.events = Events((place, structs.replace(event, **{field: wanted})) for place, event in placed)
                continue
            part.events = Events((place, event) for place, event in placed if getattr(event, field) == wanted)
            part.how += f'; only the {field} "{wanted}"'
        contents.parts = [part for part in contents.parts if part.events]
    return contents


def _before(parts: list[Part], campaign: str) -> list[Part]:
    """For each component, its events up to the first of `campaign`."""
    begun: set[str] = set()

    def is_earlier(event: Event) -> bool:
        if event.campaign == campaign:
            begun.add(event.component)
        return event.component not in begun

    return [
        replace(part, events=Events(each for each in part.events.placed() if is_earlier(each[1]))) for part in parts
    ]
