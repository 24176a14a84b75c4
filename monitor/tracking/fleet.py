"""The campaigns in memory, and the routing of events to them."""

from collections.abc import Callable

from monitor.models.curve import Curve
from monitor.models.record import RunningFit
from monitor.sequential.verdict import NoTest
from monitor.tracking.alert import Journal
from monitor.tracking.campaign import NO_PARTITION, Campaign, Outcome
from monitor.tracking.event import Event, Key
from monitor.tracking.policy import Policy

Policies = Callable[[Key], Policy]
Baselines = Callable[[Key, Policy], Curve | None]
"""Gives the curve that the policy's baseline names, for the campaign with this key."""


class Fleet:
    def __init__(
        self,
        policies: Policies,
        baselines: Baselines = lambda key, policy: None,
        admit: Callable[[Campaign], None] = lambda campaign: None,
    ) -> None:
        """`admit` sees each campaign that is about to become live, and may refuse it with an `EventError`."""
        self.campaigns: dict[Key, Campaign] = {}
        self.journal = Journal()
        self._policies = policies
        self._baselines = baselines
        self._admit = admit

    def apply(self, event: Event, sent_at: float | None = None, partition: int = NO_PARTITION) -> Outcome:
        """Raises `EventError` if the event cannot be counted."""
        key = event.component, event.campaign
        campaign = self.campaigns.get(key)
        if campaign is None:
            campaign = self._open(key, partition)
            outcome = campaign.apply(event, sent_at, self.journal)  # a refused first event leaves no campaign behind
            self.campaigns[key] = campaign
            return outcome
        if campaign.phase == "idle":
            self._admit(campaign)
        if partition != campaign.partition:
            campaign.arrived_on(partition, self.journal)
        if campaign.policy.baseline and isinstance(campaign.test, NoTest):
            campaign.start_test(self._baseline_of(campaign))
        return campaign.apply(event, sent_at, self.journal)

    def restore(self, campaign: Campaign) -> None:
        """Takes a saved campaign back, under today's settings. A closed one keeps those that it was judged by."""
        self.campaigns[campaign.key] = campaign
        if campaign.phase != "closed":
            campaign.adopt(self._policy(campaign.key), self._baseline_of(campaign), self.journal)

    def take_journal(self) -> Journal:
        journal, self.journal = self.journal, Journal(self.journal.now)
        return journal

    def _open(self, key: Key, partition: int) -> Campaign:
        campaign = Campaign(*key, self._policy(key), partition=partition)
        if campaign.policy.refits_as_published:
            campaign.record.papers_fit = RunningFit()
        campaign.start_test(self._baseline_of(campaign))
        self._admit(campaign)
        return campaign

    def _policy(self, key: Key) -> Policy:
        return self._policies(key).for_campaign(key)

    def _baseline_of(self, campaign: Campaign) -> Callable[[], Curve | None]:
        return lambda: self._baselines(campaign.key, campaign.policy)
