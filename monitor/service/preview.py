"""Tries a correction on a copy of its campaign, and stores nothing."""

import time

from monitor.errors import EventError
from monitor.reporting.failures import as_failure
from monitor.reporting.report import Detail
from monitor.service.baselines import Baselines
from monitor.settings.schema import Settings
from monitor.status.curation import Preview
from monitor.store.campaigns import Campaigns
from monitor.tracking.event import Event
from monitor.tracking.fleet import Fleet

_SHOWN = 10


def preview(correction: Event, campaigns: Campaigns, settings: Settings, baselines: Baselines) -> Preview:
    stored, now = campaigns.get(correction.key), time.time()
    if stored is None:
        raise EventError(f"is unknown, so there is nothing to {correction.type}", "campaign")
    before = stored.report(Detail.NONE, now)

    fleet = Fleet(settings.policy_for, lambda key, policy: baselines.curve(key, policy, campaigns.find))
    fleet.campaigns[correction.key] = stored.campaign
    matched = fleet.correct(correction)
    decisions = [*stored.decisions, *(each for _, _, each in fleet.news.decisions)]
    after = stored._replace(decisions=decisions).report(Detail.NONE, now)

    latest = [as_failure(stored.campaign, *each) for each in reversed(matched.latest) if each[1].event.failures]
    return Preview(matched.events, matched.failures, latest[:_SHOWN], before, after)
