"""How this instance is doing. The service writes it, and the routes read it."""

import time
from collections import Counter
from dataclasses import dataclass, field

from monitor.store.partitions import Owner

OUTCOMES = ("counted", "duplicate", "merged", "late", "restart", "jump", "unobserved", "ignored", "refused")

_CURRENT_WITHIN = 10.0


@dataclass
class Vitals:
    owner: Owner
    trouble: str | None = "starting"
    """Why it is not ready."""
    caught_up_at: float = 0.0
    """Every event for this instance that was sent before this time has been counted."""
    settings_valid: bool = True
    gaps: int = 0
    lag: dict[int, int] = field(default_factory=dict)
    outcomes: Counter[str] = field(default_factory=lambda: Counter(dict.fromkeys(OUTCOMES, 0)))
    deliveries: Counter[tuple[str, str]] = field(default_factory=Counter)
    """By receiver and outcome."""

    @property
    def is_current(self) -> bool:
        return self.trouble is None and time.time() - self.caught_up_at < _CURRENT_WITHIN
