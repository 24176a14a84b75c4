"""Judges the runs in this process."""

from typing import Any

import msgspec

from monitor.cli.loop.judge import Standing
from monitor.reporting.holds import holds_on
from monitor.reporting.report import Detail
from monitor.service.offline import Offline
from monitor.settings.schema import Settings
from monitor.tracking.event import Event, Key
from monitor.tracking.policy import Policy


class Local:
    def __init__(self, key: Key, settings: Settings, policy: Policy) -> None:
        self._key, self._offline = key, Offline(settings, policies={key: policy})
        self._offline.fleet.apply(Event(*key, type="progress", elapsed=0.0))  # there is a report even with no run

    def feed(self, event: Event) -> None:
        self._offline.fleet.apply(event, event.seconds)
        self._offline.collect()

    def standing(self) -> Standing:
        campaign = self._offline.fleet.campaigns[self._key]
        trial = campaign.trial
        accept = trial.decision if trial.test.verdict == "accept" else None
        return Standing(
            self._offline.gate(self._key),
            trial.test.verdict,
            tuple(holds_on(campaign)),
            trial.clock.exposure,
            trial.test.until_accept(trial.clock.exposure, trial.estimation),
            trial.failures - accept.failures if accept else 0,
        )

    def is_ready(self) -> bool:
        return True

    def answer(self) -> dict[str, Any]:
        return dict(msgspec.to_builtins(self._offline.report(self._key, Detail.NONE)))
