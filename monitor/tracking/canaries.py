"""Tells each canary how its baseline stands. That goes into the canary's own log, so a replay needs no other.

A canary asks before each of its reports. The baseline's first report after one of the canary's is passed on at once,
since it may bring a verdict; with timestamps, so are the next few. So a canary that has fallen silent costs nothing.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping

from msgspec import structs

from monitor.sequential.canary import LEAST_RUN, Canary, Totals
from monitor.sequential.in_step import MAX_WAITING
from monitor.tracking.alert import identity
from monitor.tracking.campaign import Campaign
from monitor.tracking.event import Event, Key, marked
from monitor.tracking.news import News
from monitor.tracking.units import convert, time_unit


class Canaries:
    def __init__(self, find: Callable[[Key], Campaign | None]) -> None:
        self.by_baseline: dict[Key, dict[Key, None]] = defaultdict(dict)
        """Some may have left memory since."""
        self.exported: set[Key] = set()
        """Those whose events come from an export, which brings the baseline's totals with it."""
        self._find = find

    def enrol(self, campaign: Campaign) -> None:
        if baseline := campaign.trial.policy.beside(campaign.key):
            self.by_baseline[baseline][campaign.key] = None

    def before_report(self, canary: Campaign, event: Event, news: News) -> None:
        key = canary.trial.policy.beside(canary.key)
        is_exported = event.monitor_time and canary.key in self.exported
        if key and not is_exported and canary.phase != "closed" and (baseline := self._find(key)):
            _tell(canary, baseline, news)

    def after_change(self, baseline: Campaign, at_hand: Mapping[Key, Campaign], news: News) -> None:
        for key in self.by_baseline.get(baseline.key, ()):
            canary = at_hand.get(key) if key not in self.exported else None
            if canary and canary.phase == "live" and isinstance(test := canary.trial.test, Canary):
                is_timed = None not in (test.own.stamp, baseline.trial.settled.stamp)
                has_room = sum(each.side == "baseline" for each in test.in_step.waiting) < MAX_WAITING
                if (has_room if is_timed else test.last != "baseline") or test.edition != _edition(baseline):
                    _tell(canary, baseline, news)


def _tell(canary: Campaign, baseline: Campaign, news: News) -> None:
    test, theirs, edition = canary.trial.test, baseline.trial, _edition(baseline)
    scale = _scale(theirs.policy.unit, canary.trial.policy.unit)
    if not isinstance(test, Canary) or scale is None:
        return
    is_new = test.seen is None or edition != test.edition
    if theirs.reports_progress:
        readings = [theirs.settled_before] * (test.seen is None) + [theirs.settled]
    elif is_new or (test.seen and theirs.failures - test.seen.failures >= LEAST_RUN):
        readings = [Totals(theirs.clock.exposure, theirs.failures)]
    else:
        readings = []
    for each in (structs.replace(each, exposure=each.exposure * scale) for each in readings):
        if each != test.seen or edition != test.edition:
            canary.note(marked(canary.key, "beside", beside=each, edition=edition), news)


def _edition(campaign: Campaign) -> str:
    """Changes when its past does."""
    basis, taken = campaign.basis, campaign.basis.retractions
    return identity(campaign.incidents.opened_at, basis.retracted, len(taken.standing), len(taken.replaced))[:8]


def _scale(unit: str, to: str) -> float | None:
    """None if exposure in the one cannot be had in the other."""
    if unit == to or not unit or not to:
        return 1.0
    theirs, ours = time_unit(unit), time_unit(to)
    return convert(1.0, theirs, ours) if theirs and ours else None
