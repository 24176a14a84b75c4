"""Reasons for which an accept does not pass the gate. docs/holds.md describes each kind."""

from collections.abc import Sized
from typing import Literal

from msgspec import Struct

from monitor.sequential.verdict import Verdict

Gate = Literal["pass", "fail", "wait"]
HoldKind = Literal[
    "stale",
    "behind",
    "compacted",
    "exposure",
    "slip",
    "refused",
    "worsening",
    "late",
    "untested",
    "incomplete",
    "restart",
]


class Hold(Struct, frozen=True):
    kind: HoldKind
    reason: str
    """What caused it, and what will lift it."""


def gate_of(verdict: Verdict, holds: Sized) -> Gate:
    """
    >>> gate_of("accept", []), gate_of("accept", ["stale"]), gate_of("reject", ["stale"])
    ('pass', 'wait', 'fail')
    """
    if verdict == "reject":
        return "fail"
    return "pass" if verdict == "accept" and not len(holds) else "wait"
