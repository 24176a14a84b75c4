"""The usual names of columns."""

import re
import unicodedata
from typing import Literal

from monitor.tracking.units import time_unit

Role = Literal[
    "gaps", "times", "vague", "dates", "counts", "cumulative_counts", "number",
    "component", "campaign", "source", "type", "result", "id", "signature",
]  # fmt: skip
"""A `vague` column, such as "time", may hold gaps, cumulative times or dates; its values tell which."""

_FAILURES = "(failure|fault|defect|bug|error|incident|crash|crashe|outage)s?"
_TIME = "((test|testing|cpu|execution|operating|run)?times?|hours|minutes|seconds|days|exposure)"
_CUMULATIVE = "(cumulative|cumulated|cumul|cum|total|accumulated|running)"
_COUNT = f"((numberof|noof|num|n)?{_FAILURES}(count|found|detected|observed)?|counts?)"

_PATTERNS: dict[Role, str] = {
    "gaps": (
        f"if|it|tbf|iat|gaps?|inter(failure|arrival)({_TIME}|gaps?|intervals?)?|{_TIME}between{_FAILURES}"
        f"|{_TIME}since(last|previous)({_FAILURES})?|(interval|period)?length|(interval|test)?duration"
    ),
    "times": f"ft|exposure|{_FAILURES}times?|timeof{_FAILURES}|{_CUMULATIVE}({_FAILURES})?{_TIME}|(interval|period)end",
    "vague": f"t|{_TIME}|(cpu|test|testing|operating)(hours|days|weeks?)|elapsed(time)?|ttf|timeto{_FAILURES}|end"
    "|(hour|day|weeks?|months?|sprint|interval|period)(number|no)?|cycles|runs|mileage",
    "dates": f"({_FAILURES}|event)?(date|timestamp|datetime|dateandtime)|dateof{_FAILURES}|when|ts|weekending"
    "|(occurred|created|opened|reported|started)(at|on|date|time)?|(failed|detected|found)(at|on|date|time)",
    "number": "fn|no|nr|num|number|index|failure|fault|(failure|fault|defect)(no|nr|num|number|index)",
    "cumulative_counts": f"cfc|{_CUMULATIVE}{_COUNT}|{_COUNT}{_CUMULATIVE}|nt",
    "counts": f"fc|(new)?{_COUNT}(per(day|week|month|interval))?",
    "component": "(component|service|module|subsystem|system|application)(name)?",
    "campaign": "campaign|release|version",
    "source": "source|rig|shard",
    "type": "type|eventtype",
    "result": "result|outcome|status",
    "id": "id",
    "signature": "signature",
}
_BRACKETS = re.compile(r"\s*[(\[]([^)\]]*)[)\]]\s*")
_SUFFIX = re.compile(r"(.+?)(?:[\s_]in)?[\s_/,-]+([a-z]+)", re.IGNORECASE)


def role_of(heading: object) -> Role | None:
    """
    >>> [role_of(name) for name in ("Time Between Failures (hrs)", "FT", "cum_failures", "exposure_h", "Notes")]
    ['gaps', 'times', 'cumulative_counts', 'times', None]
    """
    if not isinstance(heading, str) or len(heading) > 80:
        return None
    heading = unicodedata.normalize("NFKC", heading)
    if heading.strip() == "#":
        return "number"
    name = _BRACKETS.sub(" ", heading).strip()
    role = _match(name)
    if role in ("counts", "vague") and re.fullmatch(_CUMULATIVE, remark_of(heading).lower()):
        return "cumulative_counts" if role == "counts" else "times"
    if role == "counts" and name.endswith("#"):
        return "number"
    suffixed = _SUFFIX.fullmatch(name)
    if role is None and suffixed and (time_unit(suffixed[2]) or suffixed[2].lower() == "utc"):
        return _match(suffixed[1])
    return role


def remark_of(heading: str) -> str:
    found = _BRACKETS.search(unicodedata.normalize("NFKC", heading))
    return found[1].strip() if found else ""


def unit_of(heading: str) -> str:
    """
    >>> [unit_of(name) for name in ("FT (ms)", "gap_hours", "Week", "Time (runs)", "FT")]
    ['ms', 'h', 'w', 'runs', '']
    """
    remark = remark_of(heading)
    words = [remark, *remark.split(), *reversed(re.split(r"[\W_]+", _BRACKETS.sub(" ", heading)))]
    counted = next((word for word in words if word.lower() in ("runs", "tests", "cycles", "months", "km", "miles")), "")
    return next((unit for word in words if (unit := time_unit(word))), counted.lower())


def _match(name: str) -> Role | None:
    letters = re.sub(r"[\W_]+", "", name).lower()
    return next((role for role, pattern in _PATTERNS.items() if re.fullmatch(pattern, letters)), None)
