"""What the routes work with."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from monitor.reporting.report import Detail, Report
from monitor.settings.schema import Settings
from monitor.status.curation import Curation
from monitor.status.holds import FleetHolds, of_settings
from monitor.status.intake import Intake
from monitor.status.vitals import Vitals
from monitor.store.campaigns import Campaigns, Stored
from monitor.store.database import Database
from monitor.tracking.event import Doubt, Key
from monitor.tracking.holds import Hold

LONGEST_TEXT, LARGEST_WHOLE = 2000, 999_999_999

_DOUBTS_NAMED = 10


@dataclass
class Site:
    settings: Settings
    database: Database
    vitals: Vitals
    intake: Intake
    curation: Curation

    @property
    def campaigns(self) -> Campaigns:
        return Campaigns(self.database)

    def report(self, stored: Stored, detail: Detail, of_intake: Sequence[Hold]) -> Report:
        """With every hold. No route gives out a report in any other way."""
        own = [each for each in self.intake.holds_by_campaign().get(stored.campaign.key, ()) if each not in of_intake]
        return stored.report(detail, time.time()).held([*of_intake, *own, *of_settings(stored.campaign, self.settings)])

    def fleet_holds(self) -> FleetHolds:
        """Ask before reading the summaries: a hold that lifts in between may have changed the verdict."""
        on_all, on_some = [hold.kind for hold in self.intake.holds()], self.campaigns.outside_holds()
        for key, holds in self.intake.holds_by_campaign().items():
            on_some.setdefault(key, set()).update(hold.kind for hold in holds)
        return FleetHolds(on_all, on_some)

    def requested(self, request: Request) -> Stored:
        key = requested_key(request)
        return found_or_404(key, self.campaigns.get(key))


def found_or_404(key: Key, stored: Stored | None) -> Stored:
    if stored is None:
        raise HTTPException(404, unknown(key))
    return stored


def unknown(key: Key) -> str:
    return f'no event has arrived for the component "{key[0]}" in the campaign "{key[1]}"'


def holds_awaiting(doubts: Sequence[Doubt]) -> list[Hold]:
    """Doubts may come before their campaign, and whoever acknowledges them must be able to read them."""
    return list(dict.fromkeys(Hold(each.kind, each.cause) for each in doubts))[-_DOUBTS_NAMED:]


def site_of(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


def json_response(body: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(msgspec.json.encode(body), status, headers, media_type="application/json")


def requested_key(request: Request) -> Key:
    component = text_parameter(request, "component")
    if not component:
        raise HTTPException(400, "component: is required")
    return component, text_parameter(request, "campaign") or "default"


def text_parameter(request: Request, name: str) -> str:
    return _checked(name, request.query_params.get(name, ""))


def text_parameters(request: Request, name: str) -> list[str]:
    """Of one that repeats. An empty one is refused, since it may be a variable that a script forgot to set."""
    values = [_checked(name, each) for each in dict.fromkeys(request.query_params.getlist(name))]
    if "" in values:
        raise HTTPException(400, f"{name}: is empty")
    return values


def _checked(name: str, value: str) -> str:
    if "\0" in value or len(value) > LONGEST_TEXT:
        raise HTTPException(400, f"{name}: is too long, or holds a NUL character")
    return value


def whole_parameter(request: Request, name: str) -> int | None:
    value = request.query_params.get(name)
    if value is not None and not (value.isdecimal() and len(value) <= len(str(LARGEST_WHOLE))):
        raise HTTPException(400, f"{name}: must be a whole number")
    return None if value is None else int(value)


def flag_parameter(request: Request, name: str) -> bool:
    return request.query_params.get(name, "false").lower() not in ("false", "0")
