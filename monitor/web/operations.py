"""What each route takes and answers, for the OpenAPI document. A test holds this to the table of routes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, get_args

from monitor.drawing.assets import ASSETS
from monitor.reporting.failures import GroupBy
from monitor.status.curation import Preview
from monitor.tracking.policy import Policy
from monitor.web import bodies
from monitor.web.intake import MAX_EVENTS
from monitor.web.parameters import LARGEST_WHOLE, LONGEST_TEXT

JSON, JSON_LINES, HTML = "application/json", "application/jsonl", "text/html"
EVENT = {"$ref": "#/components/schemas/Event"}


class Parameter(NamedTuple):
    name: str
    description: str
    schema: dict[str, Any]
    required: bool = False


class Reply(NamedTuple):
    description: str
    kind: Any = None
    """The type of its JSON, or a tuple of those that it may have."""
    media_types: Sequence[str] = (JSON,)
    headers: Mapping[str, str] = {}

    @property
    def kinds(self) -> tuple[Any, ...]:
        return self.kind if isinstance(self.kind, tuple) else (self.kind,) if self.kind else ()


class Operation(NamedTuple):
    method: str
    path: str
    name: str
    summary: str
    parameters: Sequence[Parameter]
    replies: Mapping[int, Reply]
    body: dict[str, Any] | None = None


_TEXT = {"type": "string", "maxLength": LONGEST_TEXT, "pattern": r"^[^\x00]*$"}
_NAME = _TEXT | {"minLength": 1}
_NAMES = {"type": "array", "items": _NAME}
_LABELS = {"type": "array", "items": _NAME | {"pattern": r"^[a-zA-Z][a-zA-Z0-9_]*[=:][^\x00]*$"}}
_WHOLE = {"type": "integer", "minimum": 0, "maximum": LARGEST_WHOLE}
_FLAG = {"type": "boolean"}

_COMPONENT = Parameter("component", "The thing under test.", _NAME | {"examples": ["checkout"]}, required=True)
_CAMPAIGN = Parameter("campaign", "A run of testing, usually a build or a release.", _TEXT | {"default": "default"})
_KEY = (_COMPONENT, _CAMPAIGN)
_DETAIL = (
    Parameter("outlook", "Adds forecasts and diagnostics. Only a verdict has them by default.", _FLAG),
    Parameter("ranking", "Adds every model's fit.", _FLAG),
    Parameter("steps", "Adds the test's path.", _FLAG),
)
_SELECTION = (
    Parameter("component", "A name, or a pattern with `*` and `?`.", _NAMES),
    _CAMPAIGN,
    Parameter("label", "Such as `team=payments`. It narrows the patterns, or else the whole fleet.", _LABELS),
    Parameter("except", "A name or pattern to leave out of what patterns and labels find.", _NAMES),
    Parameter("exact", "Takes `*` and `?` in `component` as part of the name.", _FLAG),
)
_PAGE = Parameter("page", "Counted from 1.", _WHOLE)
_SEARCH = Parameter("q", "Words that must all occur, in any case.", _TEXT)

_BAD = {400: Reply("A parameter is missing or wrong.", bodies.Problem)}
_AWAY = {503: Reply("The store or the broker is away.", bodies.Problem, headers={"Retry-After": "In seconds."})}
_UNKNOWN = {404: Reply("No event has arrived for this campaign.", bodies.Problem)}
_UNREAD = {
    408: Reply("The body did not arrive in time.", bodies.Problem),
    413: Reply("The body is past a limit.", bodies.Problem),
    415: Reply("The body is compressed.", bodies.Problem),
}
_OF_PAGES = {
    status: Reply(text, None, [HTML])
    for status, text in {200: "The page.", 400: "A parameter is wrong.", 503: "The store is away."}.items()
}
_NO_PAGE = {404: Reply("No event has arrived for it.", None, [HTML])}

OPERATIONS = (
    Operation(
        "POST",
        "/api/v1/events",
        "postEvents",
        "Send events. One bad event refuses them all, and those with an id are safe to send again.",
        (),
        {
            202: Reply("The events are durable.", bodies.Accepted),
            400: Reply("An event is not valid.", bodies.RefusedEvents),
            409: Reply("A campaign cannot take an event.", bodies.RefusedEvents),
            **_UNREAD,
            **_AWAY,
        },
        {
            JSON: {
                "schema": {"anyOf": [EVENT, {"type": "array", "items": EVENT, "maxItems": MAX_EVENTS}]},
                "example": {"component": "checkout", "type": "failure", "exposure": 12.5, "id": "run-1"},
            },
            JSON_LINES: {"schema": {"type": "string", "description": "One event a line."}},
        },
    ),
    Operation(
        "GET",
        "/api/v1/events",
        "getEvents",
        "Export a campaign's log.",
        _KEY,
        {
            200: Reply("One event a line.", None, [JSON_LINES], {"Sprt-Current": "`false` if events are unread."}),
            **_BAD,
            **_UNKNOWN,
            **_AWAY,
        },
    ),
    Operation(
        "GET",
        "/api/v1/failures",
        "getFailures",
        "List or group a campaign's failures, newest first.",
        (
            *_KEY,
            _SEARCH,
            Parameter("source", "Only this rig's.", _TEXT),
            Parameter("signature", "Only those with this signature.", _TEXT),
            Parameter("group", "Gives groups in place of failures.", {"enum": ["", *get_args(GroupBy)]}),
            Parameter("limit", "The size of a page, which is cut to 10,000.", _WHOLE | {"default": 1000}),
            Parameter("before", "The `next` of the page before.", _WHOLE),
        ),
        {200: Reply("A page of failures, or their groups.", (bodies.FailurePage, bodies.FailureGroups))}
        | _BAD
        | _UNKNOWN
        | _AWAY,
    ),
    Operation(
        "POST",
        "/api/v1/preview",
        "previewCorrection",
        "See what a correction would do. It changes nothing.",
        (),
        {
            200: Reply("What matches, and the campaign before and after.", Preview),
            400: Reply("It is not a valid correction.", bodies.Problem),
            409: Reply("It would be refused.", bodies.Problem),
            **_UNREAD,
            **_AWAY,
        },
        {
            JSON: {
                "schema": {"$ref": "#/components/schemas/Correction"},
                "example": {"component": "checkout", "type": "retract", "select": {"id": "run-1"}, "reason": "cable"},
            }
        },
    ),
    Operation(
        "GET",
        "/api/v1/campaigns",
        "listCampaigns",
        "List campaigns by name, retired ones included.",
        (
            Parameter("component", "Only this component's.", _TEXT),
            Parameter("campaign", "Only those of this name.", _TEXT),
            Parameter("limit", "At most so many.", _WHOLE),
            Parameter("after_component", "The last component of the page before.", _TEXT),
            Parameter("after_campaign", "The last campaign of the page before.", _TEXT),
            *_DETAIL,
        ),
        {200: Reply("The campaigns.", bodies.CampaignList)} | _BAD | _AWAY,
    ),
    Operation(
        "DELETE",
        "/api/v1/campaigns",
        "deleteCampaign",
        "Remove a campaign for good.",
        _KEY,
        {200: Reply("It is gone.", bodies.Deleted)} | _BAD | _UNKNOWN | _AWAY,
    ),
    Operation(
        "GET",
        "/api/v1/verdict",
        "getVerdict",
        "Ask whether one campaign passes.",
        (*_KEY, *_DETAIL),
        {
            200: Reply("The campaign, whatever its verdict. Ship on `gate`.", bodies.CampaignVerdict),
            404: Reply("No event has arrived for this campaign.", bodies.UnknownCampaign),
            **_BAD,
            **_AWAY,
        },
    ),
    Operation(
        "GET",
        "/api/v1/gate",
        "getGate",
        "Ask whether a release passes. Give at least one of component, label and campaign.",
        (*_SELECTION, *_DETAIL),
        {200: Reply("The release, whatever its gate. Ship on `gate`.", bodies.Release)} | _BAD | _AWAY,
    ),
    Operation(
        "GET",
        "/api/v1/settings",
        "getSettings",
        "Read the campaign settings that apply to a component.",
        _KEY,
        {200: Reply("The settings, with their defaults filled in.", Policy)} | _BAD,
    ),
    Operation("GET", "/openapi.json", "getOpenApi", "Read this document.", (), {200: Reply("It.", dict[str, Any])}),
    Operation("GET", "/healthz", "getHealth", "Probe the process.", (), {200: Reply("It answers.", bodies.Health)}),
    Operation(
        "GET",
        "/readyz",
        "getReadiness",
        "Probe the intake.",
        (),
        {200: Reply("Events are being taken in.", bodies.Health), 503: Reply("They are not.", bodies.Health)},
    ),
    Operation(
        "GET",
        "/metrics",
        "getMetrics",
        "Scrape the metrics.",
        (),
        {200: Reply("For Prometheus.", None, ["text/plain"])},
    ),
    Operation(
        "GET",
        "/",
        "getFleetPage",
        "Show the fleet, or one release.",
        (*_SELECTION, _SEARCH, Parameter("show", "Only the rows that stand so.", _TEXT), _PAGE),
        _OF_PAGES,
    ),
    Operation(
        "GET",
        "/component",
        "getComponentPage",
        "Show a component's campaigns.",
        (_COMPONENT, _PAGE),
        _OF_PAGES | _NO_PAGE,
    ),
    Operation("GET", "/campaign", "getCampaignPage", "Show a campaign.", _KEY, _OF_PAGES | _NO_PAGE),
    Operation(
        "GET",
        "/static/{name}",
        "getAsset",
        "Read a file that the pages use.",
        (Parameter("name", "The file.", {"enum": list(ASSETS)}, required=True),),
        {200: Reply("The file.", None, sorted({*ASSETS.values()})), 404: Reply("There is none.", bodies.Problem)},
    ),
)
