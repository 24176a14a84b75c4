"""The service's analysis without the service, for `check` and the Python API."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property

from msgspec import structs

from monitor.errors import EventError, InputError, SettingsError
from monitor.models.curve import Curve
from monitor.reporting.holds import holds_on
from monitor.reporting.report import Detail, Report, papers_fit, report
from monitor.sequential.canary import Canary
from monitor.sequential.verdict import Decision, NoTest
from monitor.service.baselines import Baselines
from monitor.service.interleaving import Item, interleaved
from monitor.service.recorded import is_what_if
from monitor.settings.schema import Settings
from monitor.sources.reading.contents import Contents, Part, Progress
from monitor.sources.reading.limits import MAX_REFUSED
from monitor.store import snapshot
from monitor.store.campaigns import Campaigns
from monitor.store.connect import visiting
from monitor.store.overflow import Overflow
from monitor.store.packing import Packing
from monitor.tracking.campaign import Archive, Campaign
from monitor.tracking.contradictions import check_policy
from monitor.tracking.event import Event, Key, Mark
from monitor.tracking.fleet import Fleet
from monitor.tracking.holds import Gate, gate_of
from monitor.tracking.policy import Policy
from monitor.tracking.replay import Basis, Origin
from monitor.tracking.terms import Terms
from monitor.tracking.twins import twins_among

_KEPT_IN_MEMORY = 100_000  # events


class Offline:
    def __init__(
        self,
        settings: Settings,
        *,
        all_steps: bool = False,
        recorded: Mapping[Key, Terms] = {},
        policies: Mapping[Key, Policy] = {},
    ) -> None:
        """`recorded` is what exported campaigns were judged by. `policies` lie over the settings."""
        self._settings, self._all_steps, self._policies = settings, all_steps, dict(policies)
        self._followed = {
            key: terms for key, terms in recorded.items() if not is_what_if(self._wanted(key), terms.policy)
        }
        self._frozen = {
            key: terms.baseline
            for key, terms in recorded.items()
            if self._wanted(key).baseline == terms.policy.baseline
        }
        self._baselines = Baselines(
            [*settings.policies, *(each for key, each in policies.items() if key not in self._frozen)]
        )
        self._whole_file: Mapping[Key, Campaign] = {}
        self._packings: list[Packing] = []
        self._from_store = cache(self._load)
        self._decisions: dict[Key, list[Decision]] = defaultdict(list)
        self._named: list[Key] = []
        self._side_by_side: set[Key] = set()
        self._twins: dict[Key, list[Key]] = {}
        self._twins_of = 0
        """The number of campaigns that `_twins` was worked out for."""
        self._left_out = self._packed(Fleet(lambda key: self._wanted(key).untested))
        self.fleet = self._packed(Fleet(self._policy, self._baseline, self._admit, self._left_out.campaigns.get))
        self.fleet.lineage = self._left_out.lineage

    @property
    def policies(self) -> list[Policy]:
        return [*self._policies.values(), *self._settings.policies]

    def play(self, contents: Contents, progress: Progress) -> list[str]:
        """Returns the events that could not be counted, each with its place and cause."""
        self._named = contents.left_out
        self._side_by_side = self._compared([*contents.campaigns, *contents.left_out])
        if self._side_by_side.intersection(contents.left_out):  # a canary was picked, and needs its baseline
            contents = replace(contents, parts=contents.whole, earlier=[])
        if any(_needs_whole_file(policy) for policy in self.policies):
            self._look_ahead(contents)
        self._feed(self._left_out, self._left_out.apply, contents.earlier, lambda share: None)
        refused = self._feed(self.fleet, self._apply, contents.parts, progress)
        for key in list(self._followed):  # such settings as `horizon` may still differ
            del self._followed[key]
            if (campaign := self.fleet.campaigns.get(key)) and campaign.trial.policy != self._wanted(key):
                campaign.adopt(Terms(self._wanted(key)), self.fleet.news)
        self.collect()
        for key, campaign in self.campaigns() if any(each.baseline for each in self.policies) else ():
            baseline, test = campaign.trial.policy.baseline, campaign.trial.test
            if isinstance(test, Canary) and test.seen is None and key not in self._frozen:
                raise InputError(f"the baseline {baseline} of the canary {' '.join(key)} is not in the file")
            if baseline and isinstance(test, NoTest) and key not in self._frozen:
                raise InputError(f"the baseline {baseline} is not in the file or the store, or has too few failures")
        return refused

    def collect(self) -> list[Decision]:
        """The decisions since the last call."""
        fresh = self.fleet.take_news().decisions
        for key, _, decision in fresh:
            self._decisions[key].append(decision)
        return [decision for _, _, decision in fresh]

    def campaigns(self, fleet: Fleet | None = None) -> Iterator[tuple[Key, Campaign]]:
        """One at a time, in order of name."""
        fleet = fleet or self.fleet
        for key in sorted(fleet.campaigns.keys() - (self._named if fleet is self.fleet else ())):
            self._make_room(fleet)
            yield key, fleet.campaigns[key]

    def gate(self, key: Key) -> Gate:
        campaign = self.fleet.campaigns[key]
        return gate_of(campaign.trial.test.verdict, holds_on(campaign, self.fleet.doubts.about(key)))

    def is_only_a_baseline(self, key: Key) -> bool:
        """It is there for a canary to be compared with, and has no test of its own."""
        return key in self._side_by_side and isinstance(self.fleet.campaigns[key].trial.test, NoTest)

    def report(self, key: Key, detail: Detail) -> Report:
        self._make_room(self.fleet)
        campaign, doubts = self.fleet.campaigns[key], self.fleet.doubts.about(key)
        if self._twins_of != len(self.fleet.campaigns):
            self._twins, self._twins_of = twins_among([*self.fleet.campaigns, *self._named]), len(self.fleet.campaigns)
        return report(campaign, self._decisions[key], detail, doubts=doubts, twins=self._twins.get(key, ()))

    def _feed(
        self, fleet: Fleet, apply: Callable[[Event, float | None], object], parts: list[Part], progress: Progress
    ) -> list[str]:
        refused = []
        total, now = sum(len(part.events) for part in parts), time.time()

        def placed() -> Iterator[Item]:
            return ((part, *each) for part in parts for each in part.converted(lambda key: self._wanted(key).unit))

        for done, (part, place, event) in enumerate(interleaved(placed, self._side_by_side)):
            try:
                apply(event, None if event.timestamp is None else now)
            except EventError as error:
                refused.append(f"{part.where(place)}: {error}")
                if len(refused) > MAX_REFUSED:
                    raise InputError(f"over {MAX_REFUSED:,} events are refused; the first is {refused[0]}") from None
            if not done % 2000:
                progress(done / total)
                self._make_room(fleet, thoroughly=done > 0 and not done % _KEPT_IN_MEMORY)
        return refused

    def _compared(self, keys: list[Key]) -> set[Key]:
        """The canaries among them, and their baselines."""
        if not any(policy.test == "canary" for policy in self.policies):
            return set()
        return {each for key in keys if (baseline := self._wanted(key).beside(key)) for each in (key, baseline)}

    def _packed(self, fleet: Fleet) -> Fleet:
        fleet.campaigns = packing = Packing()
        self._packings.append(packing)
        return fleet

    def _make_room(self, fleet: Fleet, *, thoroughly: bool = False) -> None:
        self.collect()
        fleet.take_news()
        for packing in self._packings:
            packing.pack(if_many_opened=not thoroughly)
            if thoroughly:
                self._overflow.take(archive.log for archive in packing.archives())

    @cached_property
    def _overflow(self) -> Overflow:
        return Overflow()

    def _apply(self, event: Event, sent_at: float | None) -> None:
        if mark := event.mark:
            key = event.key
            if mark.kind == "origin":
                self._begin_at(key, mark)
                return
            if mark.settings is not None and key in self._followed:
                self._followed[key] = Terms.of(mark)
                if event.type == "mark" and key in self.fleet.campaigns:
                    self.fleet.campaigns[key].adopt(self._followed[key], self.fleet.news)
        self.fleet.apply(event, sent_at)

    def _begin_at(self, key: Key, mark: Mark) -> None:
        """For a campaign that is older than its log."""
        state, decisions = mark.snapshot or b"", mark.decisions or []
        try:
            trial = snapshot.restore(state).trial
        except (ValueError, TypeError):
            raise EventError("its snapshot cannot be read", "mark") from None
        if key in self.fleet.campaigns:
            raise EventError("an origin must come before the campaign's events", "mark")
        basis = Basis(origin=Origin(trial.clock.exposure, trial.failures, len(decisions)))
        campaign = Campaign(key, trial, basis=basis, archive=Archive(origin=lambda: snapshot.restore(state).trial))
        self.fleet.campaigns[key], self._decisions[key] = campaign, list(decisions)
        if key not in self._followed:
            self.fleet.adopt(campaign)

    def _look_ahead(self, contents: Contents) -> None:
        """A first pass without any test, for the papers' whole-file fit and for baselines in the same file."""
        first_pass = self._packed(Fleet(lambda key: self._wanted(key).untested))
        self._feed(first_pass, first_pass.apply, contents.parts, lambda share: None)
        self._whole_file = first_pass.campaigns
        for key, campaign in self.campaigns(first_pass):
            if _fits_whole_file(policy := self._wanted(key)) and key not in self._followed:
                self._policies[key] = _pin(policy, campaign)

    def _wanted(self, key: Key) -> Policy:
        return (self._policies.get(key) or self._settings.policy_for(key)).for_campaign(key)

    def _policy(self, key: Key) -> Policy:
        return self._followed[key].policy if key in self._followed else self._wanted(key)

    def _admit(self, campaign: Campaign) -> None:
        campaign.trial.path.complete = self._all_steps

    def _baseline(self, key: Key, policy: Policy) -> Curve | None:
        def find(wanted: Key) -> Campaign | None:
            return self._whole_file.get(wanted) or self.fleet.campaigns.get(wanted) or self._from_store(wanted)

        if key in self._followed:
            return self._followed[key].baseline
        return self._frozen[key] if key in self._frozen else self._baselines.curve(key, policy, find)

    def _load(self, key: Key) -> Campaign | None:
        try:
            with visiting(self._settings.store) as database:
                return Campaigns(database).find(key)
        except InputError:
            return None


def _fits_whole_file(policy: Policy) -> bool:
    return policy.follows_papers and not policy.pin and policy.parameters != "live"


def _needs_whole_file(policy: Policy) -> bool:
    return _fits_whole_file(policy) or bool(policy.has_frozen_baseline and policy.baseline and not policy.baseline.file)


def _pin(policy: Policy, campaign: Campaign) -> Policy:
    fit = papers_fit(campaign.trial)
    if fit.curve is None or fit.status != "ok":
        return structs.replace(policy, parameters="whole-file")
    pinned = structs.replace(policy, model=fit.model, pin=fit.curve.parameters)
    try:
        check_policy(pinned)
    except SettingsError as error:
        raise SettingsError(f"{campaign.key[0]}: {error}") from None
    return pinned
