"""Whether a campaign's rigs are still reporting, and by which way. This is the only part that knows wall time."""

import math

from msgspec import Struct

from monitor.tracking.policy import Policy

NO_PARTITION = -1


class Presence(Struct, gc=False):
    partition: int = NO_PARTITION
    """Where its first event came."""
    last_seen: float = 0.0
    idle: bool = False
    unlogged_tick: float | None = None
    """The wall clock's latest tick. Of a run of ticks only the last matters, so it is logged when the run ends."""

    def stale_at(self, policy: Policy) -> float | None:
        """When silence will make it stale. Under the wall clock silence is the evidence."""
        return None if policy.clock == "wall" else self.last_seen + policy.stale_after

    def next_due(self, now: float, policy: Policy, *, is_stale: bool) -> float:
        """When the passing of time next matters."""
        if policy.clock == "wall":
            return now + min(max((policy.mtbf or math.inf) * policy.unit_seconds / 100, 0.5), 15.0)
        return self.last_seen + (policy.retire_after if is_stale else min(policy.stale_after, policy.retire_after))
