"""Units of time, in which exposure and durations may be stated."""

import re
from difflib import get_close_matches
from functools import lru_cache

SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0, "w": 604800.0}

_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "ms": "ms msec msecs millis millisecond milliseconds",
        "s": "s sec secs second seconds",
        "min": "m min mins minute minutes",
        "h": "h hr hrs hour hours",
        "d": "d day days",
        "w": "w wk wks week weeks",
    }.items()
    for spelling in spellings.split()
}
_COUNTS = {"test", "run", "request", "cycle", "transaction", "demand"}
_OTHER_TIMES = {"ns", "us", "µs", "μs", "nanosecond", "microsecond", "month", "year"}
_DURATION = re.compile(r"\s*(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)\s*([a-z]+)\s*", re.IGNORECASE)


def time_unit(word: str) -> str | None:
    """
    >>> time_unit("Hours"), time_unit("CPU seconds"), time_unit("test runs")
    ('h', 's', None)
    """
    return _SPELLINGS.get(word.lower().removeprefix("cpu").strip(" -_."))


@lru_cache(maxsize=1024)
def is_other_measure(stated: str, unit: str) -> bool:
    """Whether `stated` is surely a measure, and one that cannot be converted. It may also name a unit under test.

    >>> is_other_measure("cycles", "h"), is_other_measure("s", "tests"), is_other_measure("pump-7", "h")
    (True, True, False)
    """
    word, own = stated.strip().lower(), unit.lower()
    if not unit or word.removesuffix("s") == own.removesuffix("s") or (time_unit(word) and time_unit(unit)):
        return False
    if time_unit(unit) and (resembled := _resembled(word)):
        return resembled != time_unit(unit)
    return bool({word, word.removesuffix("s")} & (_COUNTS | _OTHER_TIMES)) or time_unit(word) is not None


def _resembled(text: str) -> str | None:
    """
    >>> _resembled("secnds"), _resembled("[s]"), _resembled("wall seconds"), _resembled("pump-d")
    ('s', 's', 's', None)
    """
    word = (text.split() or [""])[-1].strip("[]()")
    near = get_close_matches(word, [each for each in _SPELLINGS if len(each) > 4], n=1, cutoff=0.85)
    return _SPELLINGS.get(near[0] if near else word)


def split_duration(text: str) -> tuple[float, str] | None:
    """
    >>> split_duration("90m"), split_duration("1e3")
    ((90.0, 'min'), None)
    """
    match = _DURATION.fullmatch(text)
    unit = time_unit(match[2]) if match and match[2] != "M" else None  # a capital M may mean months, or millions
    return (float(match[1]), unit) if match and unit else None


def split_count(text: str) -> tuple[float, str] | None:
    """
    >>> split_count("200runs"), split_count("1e6 request"), split_count("2h")
    ((200.0, 'runs'), (1000000.0, 'requests'), None)
    """
    match = _DURATION.fullmatch(text)
    word = match[2].lower().removesuffix("s") if match else ""
    return (float(match[1]), f"{word}s") if match and word in _COUNTS else None


def convert(value: float, unit: str, to: str) -> float:
    return value if unit == to else value * SECONDS[unit] / SECONDS[to]
