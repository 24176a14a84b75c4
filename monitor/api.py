"""The public Python API: feed events, read verdicts."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from msgspec import structs

from monitor.errors import EventError, InputError, SettingsError
from monitor.reporting.report import Detail, Report
from monitor.sequential.verdict import Decision
from monitor.service.offline import Offline
from monitor.settings.load import load
from monitor.tracking.decoding import from_mapping
from monitor.tracking.event import Event
from monitor.tracking.salvage import doubt_in

__all__ = ["Decision", "Event", "EventError", "InputError", "Monitor", "Report", "SettingsError"]


class Monitor:
    """The service's analysis, in memory. The keywords are campaign settings, and lie over those in `config`.

    >>> monitor = Monitor(mtbf=100)
    >>> monitor.feed({"component": "checkout", "type": "progress", "exposure": 200})
    []
    >>> [decision] = monitor.feed({"component": "checkout", "type": "progress", "exposure": 500})
    >>> decision.verdict, round(decision.exposure, 2)
    ('accept', 230.26)
    >>> monitor.report("checkout").verdict
    'accept'
    """

    def __init__(self, config: str | PathLike[str] | None = None, **settings: Any) -> None:
        self._offline = Offline(load(Path(config) if config else None, settings))

    def feed(self, event: Event | Mapping[str, Any]) -> list[Decision]:
        """Returns the decisions that the event brought about. Raises `EventError` if it cannot be counted."""
        fields, fleet = structs.asdict(event) if isinstance(event, Event) else event, self._offline.fleet
        try:
            fleet.apply(from_mapping(fields))
        except EventError as error:
            if found := doubt_in(fields, str(error)):
                fleet.doubts.add(found[0], structs.replace(found[1], may_repeat=True), 0.0)
            raise
        return self._offline.collect()

    def feed_all(self, events: Iterable[Event | Mapping[str, Any]]) -> list[Decision]:
        return [decision for event in events for decision in self.feed(event)]

    def report(self, component: str, campaign: str = "default", *, detail: bool = False) -> Report:
        """Raises `KeyError` for an unknown campaign. `detail` adds the model ranking and the steps."""
        return self._offline.report((component, campaign), Detail.ALL if detail else Detail.OUTLOOK)

    def reports(self, *, detail: bool = False) -> list[Report]:
        return [self.report(*key, detail=detail) for key in sorted(self._offline.fleet.campaigns)]
