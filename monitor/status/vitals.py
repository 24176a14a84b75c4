"""How this instance is doing. The service writes it, and the routes read it."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from monitor.store.partitions import Owner

OUTCOMES = (
    "counted",
    "duplicate",
    "merged",
    "late",
    "restart",
    "jump",
    "unobserved",
    "correction",
    "ignored",
    "refused",
)


class Lag(NamedTuple):
    messages: int
    caught_up_at: float
    """Every message that was sent to the partition before this time has been counted."""


@dataclass
class Vitals:
    owner: Owner
    trouble: str | None = "starting"
    """Why it is not ready."""
    settings_valid: bool = True
    compacted: bool = False
    gaps: int = 0
    lag: dict[int, Lag] = field(default_factory=dict)
    outcomes: Counter[str] = field(default_factory=lambda: Counter(dict.fromkeys(OUTCOMES, 0)))
    deliveries: Counter[tuple[str, str]] = field(default_factory=Counter)
    """By receiver and outcome."""
