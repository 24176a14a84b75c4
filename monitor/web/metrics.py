"""`/metrics`. docs/metrics.md describes each one."""

import time
from collections.abc import Iterable, Iterator

from msgspec import structs
from prometheus_client import CollectorRegistry, Metric, ProcessCollector, generate_latest
from prometheus_client.registry import Collector
from prometheus_client.samples import Sample

from monitor.reporting.summary import Summary
from monitor.status.holds import FleetHolds
from monitor.status.intake import SourceState
from monitor.store.database import StoreUnavailableError
from monitor.store.outbox import Backlog, Outbox
from monitor.version import __version__
from monitor.web.site import Site

Series = Iterable[tuple[dict[str, str], float]]

_SIGNALS = {None: 0, "deterioration": 1, "improvement": -1}


def registry_for(site: Site) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(SiteCollector(site))
    ProcessCollector(registry=registry)
    return registry


def exposition(registry: CollectorRegistry) -> list[bytes]:
    """A metric at a time, which for a large fleet takes a fraction of the memory of all at once."""
    return [generate_latest(_Only(metric)) for metric in registry.collect()]


class _Only(Collector):
    def __init__(self, metric: Metric) -> None:
        self._metric = metric

    def collect(self) -> Iterator[Metric]:
        yield self._metric


class SiteCollector(Collector):
    def __init__(self, site: Site) -> None:
        self._site = site
        self._summaries: list[Summary] = []
        self._holds = FleetHolds()
        self._backlog: dict[str, Backlog] = {}
        self._sources: list[SourceState] = []

    def collect(self) -> Iterator[Metric]:
        # While the store is away the last committed figures stand, so that a firing reject does not resolve.
        try:
            self._holds = self._site.fleet_holds()
            self._summaries = self._site.campaigns.live_summaries(self._site.vitals.owner)
            self._backlog = Outbox(self._site.database).backlog()
            self._sources = self._site.intake.sources()
        except StoreUnavailableError:
            self._holds = self._holds._replace(on_all=["behind"])
        now = time.time()
        yield from _of_campaigns(self._summaries, self._holds, now)
        yield from self._of_service(now)

    def _of_service(self, now: float) -> Iterator[Metric]:
        vitals = self._site.vitals
        deliveries = dict(vitals.deliveries)
        backlog = {receiver: Backlog(0, now) for receiver, _ in deliveries} | self._backlog
        yield _metric("sprt_ready", "1 while the broker and the store answer.", [({}, vitals.trouble is None)])
        yield _metric("sprt_settings_valid", "0 if the last reload was refused.", [({}, vitals.settings_valid)])
        yield _metric("sprt_build_info", "The release.", [({"version": __version__}, 1)])
        yield _metric(
            "sprt_events_total",
            "Events that this process has handled, by outcome.",
            (({"outcome": outcome}, count) for outcome, count in dict(vitals.outcomes).items()),
        )
        yield _metric(
            "sprt_consumer_lag",
            "Messages that are not yet committed to the store.",
            (({"partition": str(number)}, lag.messages) for number, lag in vitals.lag.items()),
        )
        yield _metric(
            "sprt_consumer_behind_seconds",
            "How long ago the partition was last known to be counted in full.",
            (({"partition": str(number)}, max(now - lag.caught_up_at, 0)) for number, lag in vitals.lag.items()),
        )
        yield _metric(
            "sprt_source_current",
            "1 while the Prometheus source answers and has been read to the present.",
            (({"source": each.name}, each.is_current) for each in self._sources),
        )
        yield _metric(
            "sprt_source_behind_seconds",
            "How long ago the last step that was read from the Prometheus source ended.",
            (({"source": each.name}, each.age) for each in self._sources),
        )
        yield _metric("sprt_topic_compacted", "1 while Kafka may remove failures.", [({}, vitals.compacted)])
        yield _metric("sprt_offset_gaps_total", "Times that unread messages were found gone.", [({}, vitals.gaps)])
        yield _metric(
            "sprt_alerts_pending",
            "Alerts in the outbox, which all instances share.",
            (({"receiver": name}, each.size) for name, each in backlog.items()),
        )
        yield _metric(
            "sprt_alerts_oldest_age_seconds",
            "How long the oldest pending alert has waited.",
            (({"receiver": name}, max(now - each.oldest, 0)) for name, each in backlog.items()),
        )
        yield _metric(
            "sprt_alert_deliveries_total",
            "Attempts at delivery: sent, failed and to be retried, or dropped.",
            (({"receiver": name, "outcome": outcome}, count) for (name, outcome), count in deliveries.items()),
        )


def _of_campaigns(summaries: list[Summary], holds: FleetHolds, now: float) -> Iterator[Metric]:
    rows = [({"component": each.component, "campaign": each.campaign}, each) for each in summaries]
    yield _metric(
        "sprt_verdict",
        "1 for the campaign's verdict, 0 for the other two.",
        ((key | {"verdict": v}, each.verdict == v) for key, each in rows for v in ("accept", "reject", "continue")),
    )
    yield _metric(
        "sprt_hold",
        "1 for each kind of hold that stands, and otherwise absent. An accept passes the gate only without any.",
        ((key | {"kind": kind}, 1) for key, each in rows for kind in holds.kinds(each, now)),
    )
    yield _metric("sprt_failures_total", "Failures in the campaign.", ((key, each.failures) for key, each in rows))
    yield _metric(
        "sprt_exposure", "Test time so far, in the campaign's unit.", ((key, each.exposure) for key, each in rows)
    )
    yield _metric(
        "sprt_evidence",
        "The share of the way to a boundary; 1 decides.",
        (
            (key | {"toward": side}, share)
            for key, each in rows
            for side, share in (("accept", each.toward_accept), ("reject", each.toward_reject))
        ),
    )
    classes = [(key | {"class": one.severity}, one) for key, each in rows for one in each.classes]
    yield _metric(
        "sprt_class_verdict",
        "As sprt_verdict, for each class of severity.",
        ((key | {"verdict": v}, each.verdict == v) for key, each in classes for v in ("accept", "reject", "continue")),
    )
    yield _metric(
        "sprt_class_failures_total", "Failures in the class.", ((key, each.failures) for key, each in classes)
    )
    yield _metric(
        "sprt_class_objective", "The class's objective MTBF.", ((key, each.objective) for key, each in classes)
    )
    yield _metric(
        "sprt_class_evidence",
        "As sprt_evidence, for each class of severity.",
        ((key | {"toward": side}, share) for key, each in classes for side, share in each.evidence.items()),
    )
    yield _metric(
        "sprt_canary_rate_ratio",
        "A canary's failure rate over its baseline's: the value, and the low and high ends of its interval.",
        (
            (key | {"bound": bound}, value)
            for key, each in rows
            if each.rate_ratio
            for bound, value in structs.asdict(each.rate_ratio).items()
            if value is not None
        ),
    )
    yield _metric(
        "sprt_failure_rate",
        "The failures per unit of exposure by the running fit. It is not the forecast.",
        ((key, each.rate) for key, each in rows if each.rate is not None),
    )
    yield _metric(
        "sprt_model_parameter",
        "The parameters of the running fit.",
        ((key | {"parameter": name}, value) for key, each in rows for name, value in each.parameters.items()),
    )
    yield _metric(
        "sprt_chart_signal",
        "The control chart: 1 for a deterioration, -1 for an improvement, else 0.",
        ((key, _SIGNALS[each.signal]) for key, each in rows),
    )
    yield _metric(
        "sprt_last_event_timestamp_seconds",
        "When the last event was counted.",
        ((key, each.last_seen) for key, each in rows),
    )
    yield _metric(
        "sprt_stale", "1 if the rigs have stopped reporting.", ((key, each.is_stale(now)) for key, each in rows)
    )
    yield _metric(
        "sprt_component_objective",
        "The objective MTBF, or 0 without one. It carries the component's test, unit and labels, for joins.",
        (
            (each.labels | {"component": each.component, "test": each.test, "unit": each.unit}, each.objective or 0)
            for each in {each.component: each for each in summaries}.values()
        ),
    )


def _metric(name: str, description: str, series: Series) -> Metric:
    metric = Metric(name.removesuffix("_total"), description, "counter" if name.endswith("_total") else "gauge")
    metric.samples = [Sample(name, labels, value) for labels, value in series]
    return metric
