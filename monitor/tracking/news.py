from msgspec import Struct

from monitor.sequential.verdict import Decision
from monitor.tracking.alert import Alert
from monitor.tracking.event import Key


class News(Struct):
    """What the campaigns have had to tell since it was last collected."""

    now: float = 0.0
    """The time, as far as the core is concerned."""
    decisions: list[tuple[Key, int, Decision]] = []
    alerts: list[Alert] = []
    warnings: list[tuple[Key, str]] = []
    """For the sender of the events."""
