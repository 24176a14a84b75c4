"""Likely slips in an event that was taken all the same: a misspelt key, or one that says what no field says."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from monitor.tracking.event import MAX_NAME, MAX_STRAY, REPORTS, Event
from monitor.tracking.units import is_other_measure, time_unit
from monitor.wording import printable

GOOD_WORDS = {"pass", "passed", "passing", "ok", "success", "successful", "succeeded", "green", "healthy", "heartbeat"}
_BAD_WORDS = {"fail", "failed", "failing", "failure", "error", "errored", "crash", "crashed", "broken", "timeout"}

_SPELT = ("component", "campaign", "type", "exposure", "elapsed", "timestamp", "count", "source", "signature", "unit")
_OTHER_WORDS = {"mount", "county", "court"}
_NONE_WORDS = {"", "false", "no", "none", "null", "n/a", "-"}
_MEANT = {
    word: meant
    for meant, words in {
        "id": "id eventid",
        "type": "kind event eventtype",
        "campaign": "campaignid campaignname campagne",
        "component": "componentid componentname",
        "unit": "exposureunit timeunit",
        "count": "failures failure fails failed errors crashes failurecount failcount failedcount errorcount "
        "numfailures nfailures numfailed numerrors failedtests testsfailed nfailed totalfailures "
        "newfailures numcrashes",
        "status": "status result outcome state conclusion verdict",
        "passed": "passed pass success ok",
    }.items()
    for word in words.split()
}


class Slip(NamedTuple):
    sentence: str
    hidden: int = 0
    """The failures that it may hide."""
    campaign: str | None = None
    """Where they belong, if not in the event's own campaign."""
    inflates: bool = False
    """The exposure may be in another unit."""
    is_count: bool = False
    """It states a number of failures, which may just be a running total."""


@lru_cache(maxsize=4096)
def meant_by(key: str) -> str | None:
    """What a key that is no field may stand for.

    >>> meant_by("campain"), meant_by("Type"), meant_by("num_failures"), meant_by("hostname")
    ('campaign', 'type', 'count', None)
    """
    word = re.sub(r"[\W_]", "", key[:40].lower())
    if word in _OTHER_WORDS:
        return None
    return _MEANT.get(word) or next((name for name in (*_SPELT, "failures") if _is_near(word, name)), None)


def stray_keys(fields: Mapping[object, object]) -> dict[str, str]:
    """The keys that are no fields but resemble one, each with its value as text."""
    stray: dict[str, str] = {}
    for key, value in fields.items():
        if isinstance(key, str) and key not in Event.__struct_fields__ and (meant := meant_by(key)):
            if isinstance(value, list) and meant in ("count", "failures"):
                value = len(value)
            is_shadowed = meant != "count" and fields.get(meant) is not None and meant in Event.__struct_fields__
            if isinstance(value, str | int | float) and not is_shadowed and len(stray) < MAX_STRAY:
                text = str(value).lower() if isinstance(value, bool) else str(value)
                stray[printable(key)[:MAX_NAME]] = printable(text[:MAX_NAME])[:MAX_NAME]
    return stray


def slips_in(event: Event, unit: str) -> Iterator[Slip]:
    """`unit` is the campaign's."""
    if event.unit and is_other_measure(event.unit, unit):
        stated = printable(event.unit)
        yield Slip(f'The unit "{stated}" cannot be turned into {unit}, so it was taken to be that.', inflates=True)
    found = (_slip(event, printable(key), printable(value), unit) for key, value in (event.stray or {}).items())
    slips = [slip for slip in found if slip]
    meant = next((slip.campaign for slip in slips if slip.campaign), None)
    yield from (slip._replace(campaign=meant) for slip in slips)


def stray_count(event: Event) -> int | None:
    stray = (event.stray or {}).items()
    return next((_whole(value) for key, value in stray if meant_by(key) in ("count", "failures")), None)


def _slip(event: Event, key: str, value: str, unit: str) -> Slip | None:
    meant, word = meant_by(key), value.strip().lower()
    unread = f'The key "{key}" is not read'
    match meant:
        case "campaign" if value and value != event.campaign:
            sentence = f'{unread}, so the event went to "{event.campaign}", not "{value}"; did you mean "campaign"?'
            return Slip(sentence, event.failures, value)
        case "count" | "failures":
            stated = _whole(word)
            if stated > event.failures:
                sentence = f'{unread}, so its failures were not counted; send an "interval" with a "count".'
                return Slip(sentence, stated - event.failures, is_count=word[:1].isdecimal())
        case "type" | "status" | "passed":
            is_bad = word == "false" if meant == "passed" else word in _BAD_WORDS or word.startswith("timed")
            is_good = word == "true" if meant == "passed" else word in GOOD_WORDS or word in REPORTS - {"failure"}
            if is_bad and not event.failures:
                return Slip(f'{unread}, so "{value}" was not counted; a failure needs "type": "failure".', 1)
            if is_good and event.type == "failure":
                return Slip(f'{unread}, so "{value}" counted as a failure; did you mean "type": "progress"?')
        case "unit":
            stated_unit, own = time_unit(value), time_unit(unit)
            if stated_unit and own and stated_unit != own:
                return Slip(f'{unread}, so "{value}" was taken to be {unit}; did you mean "unit"?', inflates=True)
        case "exposure" | "elapsed" | "timestamp" | "source" | "signature" | "id":
            return Slip(f'{unread}; did you mean "{meant}"?')
    return None


def _whole(text: str) -> int:
    try:
        return min(int(float(text)), 10**9)
    except (ValueError, OverflowError):  # such as failed: "yes", or failure: "segfault"
        return int(text.strip().lower() not in _NONE_WORDS)


def _is_near(word: str, name: str) -> bool:
    """One letter is added, dropped or changed, or two are swapped."""
    while word and name and word[0] == name[0]:
        word, name = word[1:], name[1:]
    swapped = word[1:2] + word[:1] + word[2:]
    return word[1:] in (name, name[1:]) or name[1:] == word or swapped == name
