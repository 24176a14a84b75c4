"""The JSON that the routes answer with. The OpenAPI document is made from these types."""

from typing import Literal

from msgspec import Struct

from monitor.reporting.failures import Failure, Group
from monitor.reporting.report import Report
from monitor.tracking.holds import Gate, Hold


class CampaignVerdict(Report, frozen=True, kw_only=True):
    """A campaign. It is `current` if it takes in every event that was acknowledged before the question."""

    current: bool


class CampaignList(Struct):
    campaigns: list[Report]


class Missing(Struct, frozen=True):
    """Something that was asked about and has no campaign, so the release waits."""

    kind: Literal["component", "pattern", "label"]
    name: str
    reason: str
    holds: list[Hold]


class Release(Struct, kw_only=True):
    """It passes when every campaign passes and nothing is missing, and fails when one fails."""

    gate: Gate
    reason: str
    campaigns: list[CampaignVerdict]
    missing: list[Missing]
    holds: list[Hold]
    current: bool


class FailurePage(Struct, omit_defaults=True):
    failures: list[Failure]
    next: int | None
    note: str | None = None


class FailureGroups(Struct, omit_defaults=True):
    groups: list[Group]
    note: str | None = None


class Accepted(Struct, omit_defaults=True):
    accepted: int
    warnings: list[str] = []


class CampaignName(Struct):
    component: str
    campaign: str


class Deleted(Struct):
    deleted: CampaignName


class Health(Struct, omit_defaults=True):
    status: Literal["ok", "ready", "not ready"]
    reason: str | None = None
    warnings: list[str] = []


class Problem(Struct):
    error: str


class UnknownCampaign(Problem):
    """With the holds that await its first event."""

    holds: list[Hold]
    current: bool


class BadEvent(Struct):
    event: int
    field: str | None
    error: str


class RefusedEvents(Problem, omit_defaults=True):
    """Nothing in the request was counted."""

    errors: list[BadEvent] = []
