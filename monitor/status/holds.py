"""The holds that come from outside a campaign, for every reader of a running monitor."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from monitor.reporting.summary import Summary
from monitor.settings.schema import Settings
from monitor.status.vitals import Vitals
from monitor.tracking.campaign import Campaign
from monitor.tracking.doubts import ANY_CAMPAIGN
from monitor.tracking.event import Doubt, Key
from monitor.tracking.holds import Hold, HoldKind

_DOUBTS_NAMED = 10


def of_readiness(vitals: Vitals) -> list[Hold]:
    trouble = vitals.trouble
    return [Hold("behind", f"The monitor is not taking in events: {trouble}.")] if trouble else []


def of_settings(campaign: Campaign, settings: Settings) -> list[Hold]:
    policy, judged_by = settings.policy_for(campaign.key).for_campaign(campaign.key), campaign.trial.policy
    if campaign.phase == "live" and policy != judged_by and policy.changes_to_analysis(judged_by):
        return [Hold("behind", "Its settings have changed, and it is about to be judged by the new ones.")]
    return []


def holds_awaiting(doubts: Sequence[Doubt]) -> list[Hold]:
    """Doubts may come before their campaign, and whoever acknowledges them must be able to read them."""
    return list(dict.fromkeys(Hold(each.kind, each.cause) for each in doubts))[-_DOUBTS_NAMED:]


def is_current(holds: Iterable[Hold]) -> bool:
    return all(hold.kind != "behind" for hold in holds)


class FleetHolds(NamedTuple):
    """For readers that have only summaries, as they cannot afford to load each campaign."""

    on_all: Sequence[HoldKind] = ()
    on_some: Mapping[Key, Collection[HoldKind]] = {}

    def kinds(self, summary: Summary, now: float) -> list[HoldKind]:
        kinds = {*summary.holds, *self.on_all}
        if self.on_some:
            for campaign in (summary.campaign, ANY_CAMPAIGN):
                kinds.update(self.on_some.get((summary.component, campaign), ()))
        if summary.is_stale(now):
            kinds.add("stale")
        return sorted(kinds)
