"""The dispersion that a campaign's test uses, and where it came from."""

from typing import Literal

from msgspec import Struct

from monitor.tracking.clustering import ENOUGH_TO_TELL
from monitor.tracking.trial import Trial
from monitor.wording import counted


class Dispersion(Struct, frozen=True):
    value: float
    source: Literal["assumed", "stated", "inherited", "own"]
    earlier_failures: int
    """Those of the component's earlier campaigns that it has learnt from."""

    def __str__(self) -> str:
        earlier = f"{counted(self.earlier_failures)} of earlier campaigns"
        origin = {
            "assumed": "assumed: no clustering",
            "stated": "as stated in the settings",
            "inherited": f"learnt from {earlier}" + (", which show no clustering" if self.value == 1 else ""),
            "own": "learnt from this campaign",
        }
        return f"{self.value:.3g} ({origin[self.source]})"


def dispersion_of(trial: Trial) -> Dispersion:
    learnt, value = trial.allowances.clustering, trial.test.allowance.dispersion
    if trial.policy.stated_dispersion:
        return Dispersion(value, "assumed" if trial.policy.dispersion is None else "stated", 0)
    earlier = learnt.earlier_failures
    if learnt.is_own:
        return Dispersion(value, "own", earlier)
    return Dispersion(value, "inherited" if value > 1 or earlier >= ENOUGH_TO_TELL else "assumed", earlier)
