"""JSON Schemas for events and for the settings file, made from the types that read them."""

from typing import Any

import msgspec

from monitor.models.catalog import MODELS
from monitor.models.fitting import AUTO
from monitor.settings.policies import EXPOSURES, WALL_TIMES
from monitor.settings.prometheus import DURATIONS
from monitor.settings.schema import Settings
from monitor.tracking.event import CORRECTIONS, Event

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
_DURATION = {"type": "string", "pattern": r"^\s*[0-9.][0-9.eE+-]*\s*[a-zA-Z]*\s*$"}
_FORGIVEN = (
    "message",
    "url",
    "severity",
    "select",
    "scope",
    "reason",
    "by",
    "mark",
    "monitor_time",
    "unit",
    "test_run",
    "stray",
    "breakdown",
)
_VARIABLE = {"type": "string", "pattern": r"\$\{"}


def event_schema() -> dict[str, Any]:
    definitions = msgspec.json.schema(Event)["$defs"]
    event: dict[str, Any] = definitions.pop("Event")
    # On a rig's report these may hold anything: a value that does not fit is cut or dropped.
    properties = event["properties"]
    strict = {name: properties[name] for name in _FORGIVEN}
    for name in _FORGIVEN:
        properties[name] = {"description": _description(strict[name]) or "See docs/events.md."}

    def when(kinds: list[str], *required: str) -> dict[str, Any]:
        condition = {"properties": {"type": {"enum": kinds}}, "required": ["type"]}
        return {"if": condition, "then": {"required": list(required)}}

    corrections = when(sorted(CORRECTIONS), "reason")
    corrections["then"]["properties"] = {name: strict[name] for name in ("select", "scope")}
    rules = [when(["interval"], "count"), corrections, when(["restore", "retract"], "select")]
    return _DIALECT | event | {"allOf": rules, "$defs": {"Select": definitions["Select"]}}


def _description(schema: dict[str, Any]) -> str | None:
    return next((each["description"] for each in schema.get("anyOf", ()) if "description" in each), None)


def settings_schema() -> dict[str, Any]:
    schema = msgspec.json.schema(Settings)
    definitions = schema["$defs"]
    policy = definitions["Policy"]["properties"]
    policy["model"] = {"enum": [*MODELS, AUTO], "default": policy["model"]["default"]}
    policy["demonstrate"] = policy["mtbf"] | {"description": "In place of mtbf: the MTBF that an accept is to show."}
    for name in (*EXPOSURES, *WALL_TIMES):
        policy[name] = {"anyOf": [policy[name], _DURATION]}
    objective = definitions["Objective"]["properties"]
    objective["mtbf"] = {"anyOf": [objective["mtbf"], _DURATION]}
    # In the file, a component's settings stand beside its `match`.
    rule = {"match": {"type": "string"}, **policy}
    definitions["Rule"] = {"type": "object", "properties": rule, "required": ["match"], "additionalProperties": False}
    both = {name: {"not": {"type": "null"}} for name in ("mtbf", "demonstrate")}
    for name in ("Policy", "Rule"):
        definitions[name]["not"] = {"properties": both, "required": list(both)}
    source = definitions["Prometheus"]["properties"]
    source |= {name: {"anyOf": [source[name], _DURATION]} for name in DURATIONS}
    source["start"] = {"type": ["string", "number", "null"], "description": "A past date or time."}
    for definition in definitions.values():
        definition["properties"] = {
            name: {"anyOf": [each, _VARIABLE]} for name, each in definition["properties"].items()
        }
    return _DIALECT | schema
