"""A canary beside its baseline."""

from msgspec import Struct

from monitor.models.uncertainty import Estimate
from monitor.sequential.canary import Canary
from monitor.tracking.campaign import Campaign
from monitor.wording import amount, counted, number, percent


class Version(Struct, frozen=True, gc=False):
    """Its exposure and failures are those since the comparison began."""

    component: str
    campaign: str
    exposure: float
    failures: int


class Comparison(Struct, frozen=True, gc=False):
    canary: Version
    baseline: Version
    rate_ratio: Estimate
    """The canary's failure rate over the baseline's. The interval holds however often one looks."""
    confidence: float

    def facts(self, unit: str) -> list[tuple[str, str]]:
        """In words, for people."""
        versions = ("Canary", self.canary), ("Baseline", self.baseline)
        facts = [(name, f"{counted(each.failures)} in {amount(each.exposure, unit)}") for name, each in versions]
        return [*facts, ("Rate ratio", self.ratio_in_words)]

    @property
    def ratio_in_words(self) -> str:
        value, low, high = self.rate_ratio.value, self.rate_ratio.low or 0.0, self.rate_ratio.high
        ends = f"{number(low)} to {number(high)}" if high else f"{number(low)} or more"
        return f"{'not known' if value is None else number(value)} ({percent(self.confidence)} interval {ends})"


def comparison_of(campaign: Campaign) -> Comparison | None:
    test, baseline = campaign.trial.test, campaign.trial.policy.beside(campaign.key)
    if baseline is None or not isinstance(test, Canary):
        return None
    both = test.compared
    return Comparison(
        Version(*campaign.key, both.exposure, both.failures),
        Version(*baseline, both.baseline_exposure, both.baseline_failures),
        test.rate_ratio(),
        1 - test.alpha,
    )
