"""`--component` and `--campaign`: they pick one of several, or name the only one. They never join two."""

from msgspec import structs

from monitor.errors import InputError
from monitor.sources.files.contents import Contents
from monitor.sources.files.hints import Hints
from monitor.tracking.decoding import from_mapping
from monitor.wording import suggestion


def select(contents: Contents, hints: Hints) -> Contents:
    for field, wanted in (("component", hints.component), ("campaign", hints.campaign)):
        if not wanted:
            continue
        from_mapping({"component": "any", field: wanted})  # which refuses a name that no event could have
        names = {getattr(event, field) for part in contents.parts for event in part.events}
        if len(names) > 1 and wanted not in names:
            raise InputError(
                f'--{field}: the file has several, and "{wanted}" is not among them; '
                f"{suggestion(wanted, sorted(names)[:20])} (--{field}-column none joins a table's)"
            )
        for part in contents.parts:
            if len(names) == 1:
                part.events = [structs.replace(event, **{field: wanted}) for event in part.events]
                continue
            kept = [index for index, event in enumerate(part.events) if getattr(event, field) == wanted]
            part.events, part.places = [part.events[index] for index in kept], [part.places[index] for index in kept]
            part.how += f'; only the {field} "{wanted}"'
        contents.parts = [part for part in contents.parts if part.events]
    return contents
