"""Reads what it can of a refused message: whose it is, and whether it may tell of a failure."""

import json
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from difflib import get_close_matches
from typing import Any, get_args

from monitor.tracking.doubts import prints_of
from monitor.tracking.event import MAX_COUNT, MAX_NAME, MAX_TEXT, Doubt, Event, EventType, Key
from monitor.tracking.slips import GOOD_WORDS, meant_by, slips_in, stray_keys

_PAIR = re.compile(
    r"""["'](\w{1,40})["']\s*:\s*(?:"((?:[^"\\]|\\.){0,1024}+)"|'([^']{0,1024}+)'|([-+.\w]{1,40}+)(?=\s*[,}]))"""
)
_NO_FAILURES = [*(name for name in get_args(EventType) if name not in ("failure", "interval")), *sorted(GOOD_WORDS)]


def read_loosely(message: bytes) -> tuple[object, bool]:
    """Its JSON value, and whether that is whole. Of broken JSON, the names and values that can be made out."""
    with suppress(ValueError, RecursionError):
        return json.loads(message, parse_float=str), True  # a campaign 2.10 is not 2.1
    fields: dict[str, str] = {}
    for pair in _PAIR.finditer(message.decode(errors="replace").replace("\0", "")):
        text = pair[2] or pair[3] or pair[4] or ""
        with suppress(ValueError):
            text = json.loads(f'"{text}"')
        fields.setdefault(pair[1], text)
    return fields, False


def doubts_in(message: bytes, cause: str, component: str | None = None) -> list[tuple[Key, Doubt]]:
    """`component` is whose it is if it does not say."""
    value, is_whole = read_loosely(message)
    each = value if isinstance(value, list) else [value] * bool(message.strip())
    if isinstance(value, dict) and "component" not in value:  # perhaps an envelope, such as {"events": […]}
        inner = [item for part in value.values() for item in (part if isinstance(part, list) else [part])]
        each = [item for item in inner if isinstance(item, dict) and "component" in item] or each
    return [found for fields in each if (found := doubt_in(fields, cause, component, is_whole=is_whole))]


def doubt_in(
    value: object, cause: str, component: str | None = None, *, is_whole: bool = True
) -> tuple[Key, Doubt] | None:
    """None if it cannot be a failure, or names no component."""
    given: Mapping[Any, Any] = value if isinstance(value, Mapping) else {}
    misspelt = {meant_by(key): each for key, each in given.items() if isinstance(key, str)}
    fields = {**misspelt, **{key: each for key, each in given.items() if each is not None}}
    component, campaign = _name(fields.get("component")) or _name(component), _name(fields.get("campaign"))
    if not component or not (failures := _failures(given)):
        return None
    is_default = is_whole and isinstance(value, Mapping) and fields.get("campaign") is None
    exposure, seconds = _number(fields.get("exposure")), _seconds(fields.get("timestamp"))
    source, signature = _text(fields.get("source")) or "", _text(given.get("signature")) or ""
    prints = prints_of(
        _text(given.get("id")), source, exposure, seconds, signature if len(signature) <= MAX_TEXT else ""
    )
    doubt = Doubt("refused", cause, failures, next(iter(prints), ""), any_campaign=not campaign and not is_default)
    return (component, campaign or "default"), doubt


def _failures(fields: Mapping[Any, Any]) -> int:
    """How many it may tell of."""
    kind, count = str(fields.get("type") or "failure")[:40].strip().lower(), _number(fields.get("count"))
    hinted = sum(slip.hidden for slip in slips_in(Event("any", type="progress", stray=stray_keys(fields)), ""))
    if count or hinted:
        return min(math.ceil(count or hinted), MAX_COUNT)
    if count == 0 and get_close_matches(kind, ["interval"], cutoff=0.8):
        return 0
    return 0 if get_close_matches(kind, _NO_FAILURES, cutoff=0.8) and fields.get("count") in (None, 0, "0") else 1


def _text(value: object) -> str | None:
    return str(value) if isinstance(value, str | int | float) and not isinstance(value, bool) else None


def _name(value: object) -> str | None:
    text = _text(value)
    is_valid = text and len(text) <= MAX_NAME and "\0" not in text and text.encode(errors="replace").decode() == text
    return text if is_valid else None


def _number(value: object) -> float | None:
    with suppress(ValueError, OverflowError):
        if 0 <= (number := float(_text(value) or "")) < math.inf:
            return number
    return None


def _seconds(value: object) -> float | None:
    with suppress(ValueError, OverflowError):
        if (moment := datetime.fromisoformat(_text(value) or "")).tzinfo:
            return moment.timestamp()
    return _number(value)
