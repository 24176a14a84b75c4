"""The campaigns in memory, and the routing of events to them."""

import math
from collections.abc import Callable, MutableMapping

from msgspec import structs

from monitor.errors import EventError
from monitor.models.curve import Curve
from monitor.sequential.verdict import NoTest
from monitor.tracking.campaign import Campaign, Outcome
from monitor.tracking.canaries import Canaries
from monitor.tracking.corrections import Matched, acknowledge, awaiting_replacement, correct, replace
from monitor.tracking.doubts import Doubts, doubt_about, doubt_of_conflict, doubts_of_slips
from monitor.tracking.event import REPORTS, Doubt, Event, Key, marked
from monitor.tracking.lineage import Lineage
from monitor.tracking.news import News
from monitor.tracking.policy import Policy
from monitor.tracking.presence import NO_PARTITION
from monitor.tracking.terms import Terms

Policies = Callable[[Key], Policy]
Baselines = Callable[[Key, Policy], Curve | None]
"""Gives the curve that the policy's baseline names, for the campaign with this key."""


class Fleet:
    def __init__(
        self,
        policies: Policies,
        baselines: Baselines = lambda key, policy: None,
        admit: Callable[[Campaign], None] = lambda campaign: None,
        elsewhere: Callable[[Key], Campaign | None] = lambda key: None,
    ) -> None:
        """`admit` sees each campaign that is about to become live, and may refuse it with an `EventError`.

        `elsewhere` finds an earlier campaign, or a baseline, that is not in memory.
        """
        self.campaigns: MutableMapping[Key, Campaign] = {}
        self.news = News()
        self.doubts = Doubts()
        self.lineage = Lineage()
        self.canaries = Canaries(self._find)
        self._elsewhere = elsewhere
        self._policies = policies
        self._baselines = baselines
        self._admit = admit

    def apply(self, event: Event, sent_at: float | None = None, partition: int = NO_PARTITION) -> Outcome:
        """Raises `EventError` if the event cannot be counted."""
        key = event.component, event.campaign
        if event.monitor_time:
            sent_at = min(event.monitor_time, sent_at or event.monitor_time)
        if event.type not in REPORTS:
            is_mark = event.type == "mark"
            return self._apply_mark(event, sent_at, partition) if is_mark else self._apply_correction(event, sent_at)
        campaign = self.campaigns.get(key)
        if campaign is None:
            campaign = self._open(key, partition, sent_at)
            if event.monitor_time is None:  # an export brings what it inherited
                self._bequeath(campaign)
            if campaign.trial.policy.baseline:
                self._mind_baseline(campaign, event, is_first=True)
            outcome = campaign.apply(event, sent_at, self.news)  # a refused first event leaves no campaign behind
            self._enter(campaign)
        else:
            if campaign.presence.idle:
                self._admit(campaign)
            if partition != campaign.presence.partition:
                campaign.arrived_on(partition, self.news)
            if campaign.trial.policy.baseline:
                self._mind_baseline(campaign, event, is_first=False)
            if event.id and (repeat := campaign.repeat_of(event, event.id, self.news)):
                self._mind_repeat(event, repeat, sent_at)
                return "duplicate"
            outcome = self._count(campaign, event, sent_at)
        if key in self.canaries.by_baseline:
            self.canaries.after_change(campaign, self.campaigns, self.news)
        if event.component in self.doubts.standing:
            self.doubts.settle(event, is_new=True)
        if event.stray or event.unit:
            for whose, doubt in doubts_of_slips(event, campaign.trial):
                self._doubt(whose, doubt, sent_at)
        return outcome

    def refused(self, event: Event, error: EventError, sent_at: float | None) -> None:
        """Takes note of a valid event that its campaign could not take."""
        if event.failures:
            doubt = doubt_about(event, "refused", str(error), event.failures)
            self._doubt(event.key, doubt, sent_at)

    def correct(self, event: Event) -> Matched:
        campaign = self.campaigns.get(event.key)
        if campaign is None:
            raise EventError(f"is unknown, so there is nothing to {event.type}", "campaign")
        if event.type == "rejudge":
            event = structs.replace(event, mark=self._terms(campaign, restarting=False).as_mark())
        matched = correct(campaign, event, self.news)
        self.canaries.enrol(campaign)
        self.canaries.after_change(campaign, self.campaigns, self.news)
        return matched

    def restore(self, campaign: Campaign) -> None:
        """Takes a saved campaign back, under today's settings. A closed one keeps those that it was judged by."""
        self.campaigns[campaign.key] = campaign
        self.canaries.enrol(campaign)
        policy, old = self._policy(campaign.key), campaign.trial.policy
        if campaign.phase == "closed" or policy == old:
            return
        # Only under the wall clock does a log say when the monitor was down, so a new clock is not replayed.
        if policy.on_change == "replay" and policy.changes_to_analysis(old) and policy.clock == old.clock:
            self.correct(Event(*campaign.key, type="rejudge", reason="its settings changed"))
        else:
            self.adopt(campaign)

    def adopt(self, campaign: Campaign) -> None:
        """Puts it under today's settings from here on."""
        restarting = bool(self._policy(campaign.key).changes_to_test(campaign.trial.policy))
        campaign.adopt(self._terms(campaign, restarting=restarting), self.news)
        self.canaries.enrol(campaign)

    def take_news(self) -> News:
        news, self.news = self.news, News(self.news.now)
        return news

    def _count(self, campaign: Campaign, event: Event, sent_at: float | None) -> Outcome:
        if event.id and campaign.basis.retractions.standing:
            original = awaiting_replacement(campaign, event.id)
            if original is not None:
                replace(campaign, original, event, sent_at, self.news)
                return "correction"
        return campaign.apply(event, sent_at, self.news)

    def _mind_repeat(self, event: Event, repeat: str, sent_at: float | None) -> None:
        if repeat == "same" and event.component in self.doubts.standing:
            self.doubts.settle(event, is_new=False)
        elif repeat == "differs" and event.failures:
            self._doubt(event.key, doubt_of_conflict(event), sent_at)

    def _doubt(self, key: Key, doubt: Doubt, sent_at: float | None) -> None:
        self.doubts.add(key, doubt, min(sent_at or self.news.now, self.news.now))

    def _apply_correction(self, event: Event, sent_at: float | None) -> Outcome:
        campaign = self.campaigns.get(event.key)
        if campaign and event.id and campaign.repeat_of(event, event.id, self.news):
            return "duplicate"
        if event.type != "acknowledge":
            self.correct(event)
            return "correction"
        lifted = self.doubts.lift(event.key, sent_at or math.inf)
        if campaign:
            acknowledge(campaign, event, sent_at, self.news)
        elif not lifted:
            raise EventError("is unknown, so there is nothing to acknowledge", "campaign")
        return "correction"

    def _apply_mark(self, event: Event, sent_at: float | None, partition: int) -> Outcome:
        """One from another monitor's export. What that monitor saw is taken over, but not how it was set."""
        key, campaign = event.key, self.campaigns.get(event.key)
        assert event.mark is not None
        if event.mark.doubt:
            self._doubt(key, event.mark.doubt, sent_at)
            return "doubt"
        if event.mark.kind in ("settings", "doubt"):
            return "ignored"
        if event.mark.kind == "origin":
            raise EventError("the campaign began before its log did, so `check` can read it but no monitor can", "mark")
        if campaign is None:
            campaign = self._open(key, partition, sent_at)
            self._enter(campaign)
            campaign.presence.last_seen = self.news.now
        timestamp = max(min(event.seconds, sent_at or event.seconds), 0.0) if event.seconds else None
        conflict = event.mark.other_content and event.mark.other_content.encode(errors="replace").decode()
        kept = {name: getattr(event.mark, name) for name in ("inherited", "beside", "edition")}
        if event.mark.beside:
            self.canaries.exported.add(key)
        mark = marked(key, event.mark.kind, timestamp=timestamp, other_content=conflict, **kept)
        campaign.note(mark, self.news)
        return "counted"

    def _open(self, key: Key, partition: int, sent_at: float | None) -> Campaign:
        policy = self._policy(key)
        terms = Terms(policy, self._baselines(key, policy) if policy.has_frozen_baseline else None)
        campaign = Campaign.open(key, terms, partition, self.news.now, sent_at)
        self._admit(campaign)
        return campaign

    def _enter(self, campaign: Campaign) -> None:
        self.campaigns[campaign.key] = campaign
        self.lineage.add(campaign.key)
        self.canaries.enrol(campaign)

    def _find(self, key: Key) -> Campaign | None:
        return self.campaigns.get(key) or self._elsewhere(key)

    def _bequeath(self, heir: Campaign) -> None:
        inherited = self.lineage.inheritance(heir.key[0], self._find)
        if inherited:
            heir.note(marked(heir.key, "inherited", inherited=inherited), self.news)

    def _mind_baseline(self, campaign: Campaign, event: Event, *, is_first: bool) -> None:
        """Before a report of a campaign that has one."""
        policy, is_awaited = campaign.trial.policy, isinstance(campaign.trial.test, NoTest)
        if policy.test == "canary":
            self.canaries.before_report(campaign, event, self.news)
            return
        if is_awaited and not is_first and (found := self._baselines(campaign.key, policy)):
            campaign.adopt(Terms(policy, found), self.news)
        curve, key = campaign.trial.terms.baseline, policy.baseline and policy.baseline.key_from(campaign.key)
        baseline = self._find(key) if (is_first or is_awaited) and key and not event.monitor_time else None
        # A file closes nothing. There, the curve is fitted to the whole file and may reach past this point.
        if (
            baseline
            and curve
            and baseline.phase == "live"
            and (self.news.now or baseline.trial.clock.exposure < curve.scale)
        ):
            campaign.note(marked(campaign.key, "running-baseline"), self.news)

    def _policy(self, key: Key) -> Policy:
        return self._policies(key).for_campaign(key)

    def _terms(self, campaign: Campaign, *, restarting: bool) -> Terms:
        """A baseline stays frozen unless the test starts again, or the settings name another."""
        policy, (old, frozen) = self._policy(campaign.key), campaign.trial.terms
        if not policy.has_frozen_baseline:
            return Terms(policy)
        if frozen and policy.baseline == old.baseline and not restarting:
            return Terms(policy, frozen)
        return Terms(policy, self._baselines(campaign.key, policy))
