"""The settings that an export carries. `check` follows them as they changed, unless it is asked a what-if."""

from collections.abc import Mapping
from typing import Any

import msgspec

from monitor.errors import EventError
from monitor.settings.policies import build_policy
from monitor.sources.reading.contents import Contents
from monitor.tracking.event import Key
from monitor.tracking.policy import Policy
from monitor.tracking.terms import Terms


def recorded_terms(contents: Contents) -> dict[Key, Terms]:
    """What each exported campaign was judged by in the end."""
    terms = {}
    for part in contents.parts:
        for place, event in part.events.placed() if part.events.marks else ():
            if event.mark and event.mark.settings is not None:
                try:
                    terms[event.component, event.campaign] = Terms.of(event.mark)
                except EventError as error:
                    raise EventError(f"{part.where(place)}: {error}") from None
    return terms


def with_flags(recorded: Policy, flags: Mapping[str, Any]) -> Policy:
    live = {"parameters": "live"} if recorded.follows_papers else {}  # as in the service, which has no whole file
    return build_policy([msgspec.to_builtins(recorded), live, flags])


def is_what_if(wanted: Policy, recorded: Policy) -> bool:
    return bool(wanted.changes_to_analysis(recorded)) or wanted.parameters == "whole-file"
