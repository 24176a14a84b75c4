"""What the loop needs of whoever judges its runs."""

from typing import Any, NamedTuple, Protocol

from monitor.tracking.event import Event
from monitor.tracking.holds import Gate, Hold


class Standing(NamedTuple):
    gate: Gate = "wait"
    verdict: str = "continue"
    holds: tuple[Hold, ...] = ()
    exposure: float = 0.0
    needed: float | None = None
    """The clean exposure to an accept."""
    failures_since_accept: int = 0
    backlog: int = 0
    """The events that it does not take in yet."""
    trouble: str | None = None
    """Why the monitor is out of reach."""


class Judge(Protocol):
    def feed(self, event: Event) -> None: ...

    def standing(self) -> Standing:
        """Raises `InputError` if no more can be judged."""

    def is_ready(self) -> bool:
        """Whether another run should start now."""

    def answer(self) -> dict[str, Any]:
        """The campaign, as the API gives it."""
