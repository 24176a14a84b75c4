"""Allows for the exposure that rigs have run, and not reported yet.

A rig whose last report was a failure has since run an unknown while. On average that while is worth just one failure,
whatever the rig's pace and rate. So among several rigs, each one's latest failure counts toward a reject only once
that rig reports again. Toward an accept it counts at once.
"""

from msgspec import Struct

from monitor.models.gauge import MAX_RIGS


class Unreported(Struct, gc=False):
    ended_on_failure: dict[str, bool] = {}
    """By rig, for its last report. The longest silent come first, and are taken to be gone if there are too many."""
    rigs_waited_for: int = 0

    def note(self, rig: str, *, is_failure: bool) -> None:
        rigs = self.ended_on_failure
        self.rigs_waited_for += is_failure - rigs.pop(rig, False)
        rigs[rig] = is_failure
        if len(rigs) > MAX_RIGS:
            self.rigs_waited_for -= rigs.pop(next(iter(rigs)))

    def is_one_of_several(self, rig: str) -> bool:
        return len(self.ended_on_failure) > (rig in self.ended_on_failure)

    def unsettled(self, longest_step: float, mtbf: float | None) -> int:
        """The failures that do not count toward a reject yet."""
        if len(self.ended_on_failure) < 2:
            return 0
        # Rigs that fail soon after they start cannot be hiding much exposure, even if there are many.
        most = 2 * MAX_RIGS * longest_step / mtbf if mtbf else MAX_RIGS
        return int(min(self.rigs_waited_for, most))
