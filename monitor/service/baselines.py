"""Finds the curve that a `baseline` setting names."""

from collections.abc import Callable, Iterable
from pathlib import Path

from monitor.errors import InputError, SettingsError
from monitor.models.curve import Curve
from monitor.reporting.report import present_fit
from monitor.sources.files.read import read_file
from monitor.sources.reading.hints import Hints
from monitor.tracking.campaign import Campaign
from monitor.tracking.event import Key
from monitor.tracking.fleet import Fleet
from monitor.tracking.policy import Baseline, Policy


class Baselines:
    """Reads the baseline files once, so that a bad one is a settings error and not a fault in the poll loop."""

    def __init__(self, policies: Iterable[Policy]) -> None:
        self._files: dict[tuple[object, ...], Curve] = {}
        for policy in policies:
            if policy.baseline and policy.baseline.file and _file_key(policy) not in self._files:
                self._files[_file_key(policy)] = _from_file(policy, policy.baseline)

    def curve(self, key: Key, policy: Policy, find: Callable[[Key], Campaign | None]) -> Curve | None:
        wanted = policy.baseline.key_from(key) if policy.baseline else None
        if wanted is None:
            return self._files.get(_file_key(policy))
        campaign = find(wanted)
        return present_fit(campaign.trial).curve if campaign else None


def _file_key(policy: Policy) -> tuple[object, ...]:
    return policy.baseline, policy.method, policy.order, policy.unit, policy.clock


def _from_file(policy: Policy, baseline: Baseline) -> Curve:
    fleet = Fleet(lambda key: policy.untested)
    try:
        contents = read_file(Path(str(baseline.file)), Hints())
        if contents.refused:
            raise InputError(contents.refused[0])
        for event in contents.events(lambda key: policy.unit):
            if baseline.component in (None, event.component) and baseline.campaign in (None, event.campaign):
                fleet.apply(event)
    except InputError as error:
        raise SettingsError(f"baseline: {error}") from None
    if len(fleet.campaigns) != 1:
        raise SettingsError(
            f"baseline: {baseline.file} has {len(fleet.campaigns)} matching campaigns; "
            "name one with baseline.component and baseline.campaign"
        )
    fit = present_fit(next(iter(fleet.campaigns.values())).trial)
    if fit.curve is None:
        raise SettingsError(f"baseline: {baseline.file} has no {fit.model} fit: {fit.reason}")
    return fit.curve
