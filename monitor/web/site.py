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
from monitor.status.holds import FleetHolds, is_current, of_settings
from monitor.status.intake import Answer, Intake
from monitor.status.vitals import Vitals
from monitor.store.campaigns import Campaigns, Stored
from monitor.store.database import Database
from monitor.store.summaries import Summaries
from monitor.tracking.event import Key
from monitor.tracking.holds import Hold
from monitor.web.bodies import CampaignVerdict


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

    @property
    def summaries(self) -> Summaries:
        return Summaries(self.database)

    def report(self, stored: Stored, detail: Detail, of_intake: Sequence[Hold]) -> Report:
        """With every hold. No route gives out a report in any other way."""
        own = [each for each in self.intake.holds_by_campaign().get(stored.campaign.key, ()) if each not in of_intake]
        return stored.report(detail, time.time()).held([*of_intake, *own, *of_settings(stored.campaign, self.settings)])

    def verdict(self, stored: Stored, answer: Answer, detail: Detail) -> CampaignVerdict:
        found = self.report(stored, detail, answer.holds)
        # Released programs know no holds, and read these among the warnings.
        of_monitor = [hold.reason for hold in found.holds if hold.kind in ("behind", "compacted")]
        fields = msgspec.structs.asdict(found)
        fields["warnings"] = [*found.warnings, *of_monitor, *answer.warnings]
        return CampaignVerdict(**fields, current=is_current(found.holds))

    def fleet_holds(self) -> FleetHolds:
        """Ask before reading the summaries: a hold that lifts in between may have changed the verdict."""
        on_all, on_some = [hold.kind for hold in self.intake.holds()], self.summaries.outside_holds()
        for key, holds in self.intake.holds_by_campaign().items():
            on_some.setdefault(key, set()).update(hold.kind for hold in holds)
        return FleetHolds(on_all, on_some)


def found_or_404(key: Key, stored: Stored | None) -> Stored:
    if stored is None:
        raise HTTPException(404, unknown(key))
    return stored


def unknown(key: Key) -> str:
    return f'no event has arrived for the component "{key[0]}" in the campaign "{key[1]}"'


def site_of(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


def json_response(body: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(msgspec.json.encode(body), status, headers, media_type="application/json")
