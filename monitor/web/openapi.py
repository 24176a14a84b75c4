"""The OpenAPI document. Its schemas come from the types of the answers, and its paths from `OPERATIONS`."""

from functools import cache
from typing import Any

import msgspec

from monitor.settings.json_schema import event_schema
from monitor.tracking.event import CORRECTIONS
from monitor.version import __version__
from monitor.web.access import OPEN
from monitor.web.bodies import Problem
from monitor.web.operations import EVENT, OPERATIONS, Operation, Parameter, Reply

_SCHEMAS = "#/components/schemas/"
_ABOUT = (
    "Sequential reliability tests on failure events. Post events, then ask `/api/v1/verdict` or `/api/v1/gate` "
    "whether to ship. Later releases may add fields."
)
_SCHEMES = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "`auth.write_token`, or to read `auth.read_token`."},
    "basic": {"type": "http", "scheme": "basic", "description": "Any name, with the token as the password."},
}
_OF_ACCESS = {
    401: Reply("The token is missing or wrong.", Problem),
    421: Reply("The Host header is not a name of this monitor.", Problem),
}
_OF_WRITING = {403: Reply("It came from a page on another origin, or writing needs `auth.write_token`.", Problem)}


@cache
def document() -> dict[str, Any]:
    replies = (reply for each in OPERATIONS for reply in each.replies.values())
    kinds = list(dict.fromkeys([Problem, *(kind for reply in replies for kind in reply.kinds)]))
    references, schemas = msgspec.json.schema_components(kinds, ref_template=_SCHEMAS + "{name}")
    of_kind = dict(zip(kinds, references, strict=True))
    for schema in schemas.values():
        # These are only ever answers, to which a later release may add.
        if schema.get("additionalProperties") is False:
            del schema["additionalProperties"]
    paths: dict[str, dict[str, Any]] = {}
    for each in OPERATIONS:
        paths.setdefault(each.path, {})[each.method.lower()] = _operation(each, of_kind)
    return {
        "openapi": "3.1.0",
        "info": {"title": "sprt-monitor", "version": __version__, "description": _ABOUT},
        "paths": paths,
        "components": {"schemas": schemas | _event_schemas(), "securitySchemes": _SCHEMES},
    }


def _operation(operation: Operation, of_kind: dict[Any, dict[str, Any]]) -> dict[str, Any]:
    replies, is_open = dict(operation.replies), operation.path in OPEN
    if not is_open:
        replies |= _OF_ACCESS | (_OF_WRITING if operation.method != "GET" else {})

    def response(reply: Reply) -> dict[str, Any]:
        choices = [of_kind[kind] for kind in reply.kinds]
        body = {"schema": choices[0] if len(choices) == 1 else {"oneOf": choices}} if choices else {}
        headers = {name: {"description": text, "schema": {"type": "string"}} for name, text in reply.headers.items()}
        described = {"description": reply.description, "content": dict.fromkeys(reply.media_types, body)}
        return described | ({"headers": headers} if headers else {})

    described = {
        "operationId": operation.name,
        "summary": operation.summary,
        "parameters": [_parameter(each, operation.path) for each in operation.parameters],
        "responses": {str(status): response(replies[status]) for status in sorted(replies)},
        # The settings decide whether a token is needed.
        "security": [] if is_open else [{}, *({name: []} for name in _SCHEMES)],
    }
    return described | ({"requestBody": {"required": True, "content": operation.body}} if operation.body else {})


def _parameter(parameter: Parameter, path: str) -> dict[str, Any]:
    return {
        "name": parameter.name,
        "in": "path" if f"{{{parameter.name}}}" in path else "query",
        "description": parameter.description,
        "required": parameter.required,
        "schema": parameter.schema,
    }


def _event_schemas() -> dict[str, Any]:
    """As `sprt-monitor schema event` prints them, with their references moved."""
    event = msgspec.json.decode(msgspec.json.encode(event_schema()).replace(b"#/$defs/", _SCHEMAS.encode()))
    del event["$schema"]
    only_corrections = {"properties": {"type": {"enum": sorted(CORRECTIONS)}}, "required": ["type"]}
    return {**event.pop("$defs"), "Event": event, "Correction": {"allOf": [EVENT, only_corrections]}}
