"""What the `growth` test must remember of rigs whose exposure comes later than their failures.

A rig's exposure was run at some time since its last report. So it is scored under no lower a bet than the campaign's
failures of that time were, on average. Otherwise failures would be forgiven while ρ is high, and the exposure that
goes with them rewarded once it has fallen.
"""

from msgspec import Struct

from monitor.models.gauge import MAX_RIGS

_FADING = 0.95  # at each progress report
_LUMP = 6  # failures: up to here, the bet's usual windows see past a lump
_MOST = 30.0


Scored = tuple[int, float]
"""Failures, and the sum of the bets under which they were scored."""


class Lag(Struct, gc=False):
    now: Scored = (0, 0.0)
    rigs: dict[str, Scored] = {}
    """As of each one's last report. The longest silent come first."""
    newcomers: Scored = (0, 0.0)
    """As of the earliest moment at which a rig that is still unknown is taken to have started."""
    outweighed: float | None = None
    """While no failure waits for its rig: the failures that the exposure since then would bring at the limit."""
    lump: float = 0.0
    """The most failures that have lately come while one rig ran without any."""

    @property
    def stretch(self) -> float:
        """By how much the bet's windows must grow, so that it does not swing with each lump."""
        return min(self.lump / _LUMP, _MOST)

    def since(self, rig: str) -> Scored:
        return self._since(self.rigs.get(rig, self.newcomers))

    def note_failure(self, rho: float) -> None:
        if self.outweighed is not None:  # a new round begins
            self.newcomers, self.outweighed = self.now, None
        failures, bets = self.now
        self.now = failures + 1, bets + rho

    def note_progress(self, rig: str, at_limit: float, *, is_settled: bool) -> None:
        """Rigs that run beside the others bring too little exposure to outweigh a bad round. Later jobs bring more."""
        failures, _ = self.since(rig)
        self.lump = max(float(failures), self.lump * _FADING)
        if is_settled:
            self.outweighed = (self.outweighed or 0.0) + at_limit
            in_round, _ = self._since(self.newcomers)
            if self.outweighed >= in_round:
                self.newcomers = self.now

    def note_report(self, rig: str) -> None:
        self.rigs.pop(rig, None)
        self.rigs[rig] = self.now
        if len(self.rigs) > MAX_RIGS:
            self.newcomers = max(self.newcomers, self.rigs.pop(next(iter(self.rigs))))

    def _since(self, then: Scored) -> Scored:
        return self.now[0] - then[0], self.now[1] - then[1]
