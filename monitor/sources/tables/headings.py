"""The usual names of columns."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

from monitor.tracking.units import time_unit

Role = Literal[
    "gaps", "times", "vague", "dates", "counts", "cumulative_counts", "number",
    "component", "campaign", "source", "type", "result", "id", "signature", "severity", "message",
]  # fmt: skip
"""A `vague` column, such as "time", may hold gaps, cumulative times or dates; its values tell which."""

AXES: tuple[Role, ...] = ("gaps", "times", "vague", "dates")
TALLIES: tuple[Role, ...] = ("counts", "cumulative_counts")
NOTES: tuple[Role, ...] = ("id", "signature", "severity", "message")

FAILURES = "(failure|fault|defect|bug|error|incident|crash|crashe|outage)s?"
_TIME = "((test|testing|cpu|execution|operating|run)?times?|hours|minutes|seconds|days|exposure)"
_CUMULATIVE = "(cumulative|cumulated|cumul|cum|total|accumulated|running)"
_COUNT = f"((numberof|noof|num|n|freqof|frequencyof)?{FAILURES}(count|found|detected|observed)?|counts?)"
_OPENED = "(occurred|created|creation|opened|reported|started)(at|on|date|time)?"

_PATTERNS: dict[Role, str] = {
    "gaps": (
        f"if|it|tbf|iat|gaps?|inter(failure|arrival)({_TIME}|gaps?|intervals?)?|{_TIME}between{FAILURES}"
        f"|{_TIME}since(last|previous)({FAILURES})?|(interval|period)?length|(interval|test)?duration"
    ),
    "times": f"ft|exposure|{FAILURES}times?|timeof{FAILURES}|{_CUMULATIVE}({FAILURES})?{_TIME}|(interval|period)end"
    "|inputeventwhenobserved",
    "vague": f"t|{_TIME}|(cpu|test|testing|operating)(hours|days|weeks?)|elapsed(time)?|ttf|timeto{FAILURES}|end"
    "|(hour|day|weeks?|months?|sprint|(time)?interval|period)(number|no)?|cycles|runs|mileage|age|timetoevent",
    "dates": f"({FAILURES}|event)?(date|timestamp|datetime|dateandtime)|dateof{FAILURES}|when|ts|weekending"
    f"|(system)?{_OPENED}|(failed|detected|found)(at|on|date|time)",
    "number": "fn|no|nr|num|number|index|observation|failure|fault|(failure|fault|defect)(no|nr|num|number|index)",
    "cumulative_counts": f"cfc|{_CUMULATIVE}({_COUNT}|fails?)|{_COUNT}{_CUMULATIVE}|nt",
    "counts": f"fc|(new)?{_COUNT}(per(day|week|month|interval))?",
    "component": "(component|service|module|subsystem|system|application)(name)?",
    "campaign": "campaign|release|version",
    "source": "source|rig|shard",
    "type": "type|eventtype",
    "result": "result|outcome|status|conclusion|verdict",
    "id": "id",
    "signature": "signature",
    "severity": f"(microsoftvstscommon|{FAILURES})?(severity|priority)|sev|criticality",
    "message": f"(system|{FAILURES})?(message|summary|title|description)|shortdesc",
}
_SYMBOLS: dict[str, Role] = {"T": "times", "C": "cumulative_counts", "N": "cumulative_counts"}
_SYMBOL = re.compile(r"([TCN])\([it]\)")
_BRACKETS = re.compile(r"\s*[(\[]([^)\]]*)[)\]]\s*")
_SUFFIX = re.compile(r"(.+?)(?:[\s_]in)?[\s_/,-]+([a-z]+)", re.IGNORECASE)
_COUNTED = ("runs", "tests", "cycles", "months", "years", "km", "miles", "us", "μs", "ns")
_LONGEST = 80


def role_of(heading: object) -> Role | None:
    """
    >>> [role_of(name) for name in ("Time Between Failures (hrs)", "C(i)", "exposure_h", "% failures", "Notes")]
    ['gaps', 'cumulative_counts', 'times', None, None]
    """
    return _role_of(heading) if isinstance(heading, str) and len(heading) <= _LONGEST else None


def known_headings(cells: Iterable[object]) -> int:
    """How much a row looks like a header. Data can hold a known word too, but its numbers and dates give it away."""
    known = digits = 0
    for cell in cells:
        known += role_of(cell) not in (None, "severity", "message")
        digits += bool(re.search(r"^\d|\d{4}", str(cell)[:_LONGEST]))
    return max(known - digits, 0)


def letters_of(heading: str) -> str:
    """
    >>> letters_of("Work Item Type (all)")
    'workitemtype'
    """
    return re.sub(r"[\W_]+", "", _BRACKETS.sub("", unicodedata.normalize("NFKC", heading[:_LONGEST]))).lower()


def remark_of(heading: str) -> str:
    found = _BRACKETS.search(unicodedata.normalize("NFKC", heading[:_LONGEST]))
    return found[1].strip() if found else ""


def unit_of(heading: str) -> str:
    """
    >>> [unit_of(name) for name in ("FT (ms)", "gap_hours", "Week", "Time (runs)", "FT")]
    ['ms', 'h', 'w', 'runs', '']
    """
    remark = remark_of(heading)
    words = [remark, *remark.split(), *reversed(re.split(r"[\W_]+", _BRACKETS.sub(" ", heading[:_LONGEST])))]
    counted = next((word for word in words if word.lower() in _COUNTED), "")
    return next((unit for word in words if (unit := time_unit(word))), counted.lower())


@lru_cache(maxsize=4096)
def _role_of(heading: str) -> Role | None:
    heading = unicodedata.normalize("NFKC", heading).strip()
    if heading == "#":
        return "number"
    if symbol := _SYMBOL.match(heading):
        return _SYMBOLS[symbol[1]]
    if "%" in heading:
        return None
    name = _BRACKETS.sub(" ", heading).strip()
    role = _match(name)
    if role in ("counts", "vague") and re.fullmatch(_CUMULATIVE, remark_of(heading).lower()):
        return "cumulative_counts" if role == "counts" else "times"
    if role == "counts" and name.endswith("#"):
        return "number"
    suffixed = _SUFFIX.fullmatch(name)
    if role is None and suffixed and (time_unit(suffixed[2]) or suffixed[2].lower() in ("utc", "months", "years")):
        return _match(suffixed[1])
    return role


def _match(name: str) -> Role | None:
    letters = letters_of(name)
    return next((role for role, pattern in _PATTERNS.items() if re.fullmatch(pattern, letters)), None)
