"""What a request's query asks for. A parameter that cannot be read is answered with a 400."""

from starlette.exceptions import HTTPException
from starlette.requests import Request

from monitor.reporting.failures import GroupBy, Search
from monitor.reporting.report import Detail
from monitor.reporting.selection import Label, Selection, is_pattern
from monitor.tracking.event import Key

LONGEST_TEXT, LARGEST_WHOLE = 2000, 999_999_999

_MOST_PATTERNS = 100  # each is tried on every component


def requested_key(request: Request) -> Key:
    component = text_parameter(request, "component")
    if not component:
        raise HTTPException(400, "component: is required")
    return component, text_parameter(request, "campaign") or "default"


def requested_detail(request: Request, default: Detail) -> Detail:
    asked = {"outlook": Detail.OUTLOOK, "ranking": Detail.RANKING, "steps": Detail.STEPS}
    for name, part in asked.items():
        if name in request.query_params:
            default = default | part if flag_parameter(request, name) else default & ~part
    return default


def requested_search(request: Request) -> Search:
    exact = {name: text_parameter(request, name) for name in ("source", "signature") if name in request.query_params}
    return Search(text_parameter(request, "q"), **exact)


def requested_grouping(request: Request) -> GroupBy | None:
    by = text_parameter(request, "group")
    if by not in ("", "signature", "source"):
        raise HTTPException(400, "group: must be signature or source")
    return "signature" if by == "signature" else "source" if by else None


def requested_selection(request: Request) -> Selection:
    components, exceptions = text_parameters(request, "component"), text_parameters(request, "except")
    labels = [Label.parse(each) for each in text_parameters(request, "label")]
    campaign, exact = text_parameter(request, "campaign"), flag_parameter(request, "exact")
    if None in labels:
        raise HTTPException(400, "label: must be a name and a value, such as team=payments")
    if not (components or labels or campaign):
        raise HTTPException(400, "component: is required, unless a label or a campaign is given")
    if len(set(request.query_params.getlist("campaign"))) > 1:
        raise HTTPException(400, "campaign: can be given only once")
    patterns = tuple(each for each in components if is_pattern(each) and not exact)
    if len(patterns) + len(exceptions) + len(labels) > _MOST_PATTERNS:
        raise HTTPException(400, f"component: at most {_MOST_PATTERNS} patterns, labels and exceptions can be given")
    names = tuple(each for each in components if each not in patterns)
    return Selection(campaign or "default", names, patterns, tuple(filter(None, labels)), tuple(exceptions))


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
