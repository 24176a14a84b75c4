"""JSON Schemas for events and for the settings file, made from the types that read them."""

from typing import Any

import msgspec

from monitor.models.catalog import MODELS
from monitor.models.fitting import AUTO
from monitor.settings.policies import EXPOSURES, WALL_TIMES
from monitor.settings.schema import Settings
from monitor.tracking.event import Event

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
_DURATION = {"type": "string", "pattern": r"^\s*[0-9.][0-9.eE+-]*\s*[a-zA-Z]*\s*$"}
_VARIABLE = {"type": "string", "pattern": r"\$\{"}


def event_schema() -> dict[str, Any]:
    event: dict[str, Any] = msgspec.json.schema(Event)["$defs"]["Event"]
    event["if"] = {"properties": {"type": {"const": "interval"}}, "required": ["type"]}
    event["then"] = {"required": ["count"]}
    return _DIALECT | event


def settings_schema() -> dict[str, Any]:
    schema = msgspec.json.schema(Settings)
    definitions = schema["$defs"]
    policy = definitions["Policy"]["properties"]
    policy["model"] = {"enum": [*MODELS, AUTO], "default": policy["model"]["default"]}
    for name in (*EXPOSURES, *WALL_TIMES):
        policy[name] = {"anyOf": [policy[name], _DURATION]}
    # In the file, a component's settings stand beside its `match`.
    rule = {"match": {"type": "string"}, **policy}
    definitions["Rule"] = {"type": "object", "properties": rule, "required": ["match"], "additionalProperties": False}
    for definition in definitions.values():
        definition["properties"] = {
            name: {"anyOf": [each, _VARIABLE]} for name, each in definition["properties"].items()
        }
    return _DIALECT | schema
