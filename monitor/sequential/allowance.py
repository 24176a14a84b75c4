"""What a test allows for, beyond Poisson failures whose exposure is known."""

from msgspec import Struct

_SKEW = 1.4  # bursts stretch a count's upper tail more than its variance says


class Allowance(Struct, frozen=True, gc=False):
    """Failures with dispersion φ carry 1/φ of the evidence, so each boundary lies that many times as far away."""

    dispersion: float = 1.0
    before_burst: float = 1.0
    """The dispersion as it was before the failures that are being scored."""
    unsettled: int = 0
    """The failures that do not count toward a reject yet, since their rigs owe exposure."""

    @property
    def for_reject(self) -> float:
        return 1 + _SKEW * (self.before_burst - 1)
