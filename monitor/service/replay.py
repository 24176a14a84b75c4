"""The service's analysis without the service, for `check` and the Python API."""

import time
from collections import defaultdict
from collections.abc import Callable
from functools import cache

from msgspec import structs

from monitor.errors import EventError, InputError, SettingsError
from monitor.models.curve import Curve
from monitor.reporting.report import Detail, Report, papers_fit, report
from monitor.sequential.verdict import Decision, NoTest
from monitor.service.baselines import Baselines
from monitor.settings.schema import Settings
from monitor.sources.files.contents import Contents
from monitor.store.campaigns import Campaigns
from monitor.store.connect import visiting
from monitor.tracking.campaign import Campaign
from monitor.tracking.event import Key
from monitor.tracking.fleet import Fleet
from monitor.tracking.policy import Policy


class Replay:
    def __init__(self, settings: Settings, *, all_steps: bool = False) -> None:
        self._settings, self._all_steps = settings, all_steps
        self._baselines = Baselines(settings.policies)
        self._pinned: dict[Key, Policy] = {}
        self._whole_file: dict[Key, Campaign] = {}
        self._from_store = cache(self._load)
        self._decisions: dict[Key, list[Decision]] = defaultdict(list)
        self.fleet = Fleet(self._policy, self._baseline, self._admit)

    def play(self, contents: Contents, progress: Callable[[float], None]) -> list[str]:
        """Returns the events that could not be counted, each with its place and cause."""
        if any(_needs_whole_file(policy) for policy in self._settings.policies):
            self._look_ahead(contents)
        refused = self._feed(self.fleet, contents, progress)
        self.collect()
        for campaign in self.fleet.campaigns.values():
            if (baseline := campaign.policy.baseline) and isinstance(campaign.test, NoTest):
                raise InputError(f"the baseline {baseline} is not in the file or the store, or has too few failures")
        return refused

    def collect(self) -> list[Decision]:
        """The decisions since the last call."""
        fresh = self.fleet.take_journal().decisions
        for key, _, decision in fresh:
            self._decisions[key].append(decision)
        return [decision for _, _, decision in fresh]

    def report(self, key: Key, detail: Detail) -> Report:
        return report(self.fleet.campaigns[key], self._decisions[key], detail)

    def _feed(self, fleet: Fleet, contents: Contents, progress: Callable[[float], None]) -> list[str]:
        refused = []
        done, total, now = 0, sum(len(part.events) for part in contents.parts), time.time()
        for part in contents.parts:
            for index, event in enumerate(part.converted(lambda key: self._settings.policy_for(key).unit)):
                try:
                    fleet.apply(event, None if event.timestamp is None else now)
                except EventError as error:
                    refused.append(f"{part.where(index)}: {error}")
                if not index % 20_000:
                    progress((done + index) / total)
            done += len(part.events)
        return refused

    def _look_ahead(self, contents: Contents) -> None:
        """A first pass without any test, for the papers' whole-file fit and for baselines in the same file."""

        first_pass = Fleet(lambda key: self._settings.policy_for(key).untested)
        self._feed(first_pass, contents, lambda share: None)
        self._whole_file = first_pass.campaigns
        for key, campaign in first_pass.campaigns.items():
            policy = self._settings.policy_for(key)
            if _fits_whole_file(policy):
                self._pinned[key] = _pin(policy, campaign)

    def _policy(self, key: Key) -> Policy:
        return self._pinned.get(key) or self._settings.policy_for(key)

    def _admit(self, campaign: Campaign) -> None:
        campaign.trace.complete = self._all_steps

    def _baseline(self, key: Key, policy: Policy) -> Curve | None:
        def find(wanted: Key) -> Campaign | None:
            return self._whole_file.get(wanted) or self.fleet.campaigns.get(wanted) or self._from_store(wanted)

        return self._baselines.curve(key, policy, find)

    def _load(self, key: Key) -> Campaign | None:
        try:
            with visiting(self._settings.store) as database:
                return next((campaign for campaign, _ in Campaigns(database).load([key])), None)
        except InputError:
            return None


def _fits_whole_file(policy: Policy) -> bool:
    return policy.follows_papers and not policy.pin and policy.parameters != "live"


def _needs_whole_file(policy: Policy) -> bool:
    return _fits_whole_file(policy) or bool(policy.baseline and not policy.baseline.file)


def _pin(policy: Policy, campaign: Campaign) -> Policy:
    fit = papers_fit(campaign)
    if fit.curve is None or fit.status != "ok":
        return structs.replace(policy, parameters="whole-file")
    pinned = structs.replace(policy, model=fit.model, pin=fit.curve.parameters)
    try:
        pinned.check()
    except SettingsError as error:
        raise SettingsError(f"{campaign.component}: {error}") from None
    return pinned
