"""The metrics of campaigns. docs/metrics.md describes each one."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from msgspec import structs

from monitor.reporting.summary import Summary
from monitor.status.holds import FleetHolds
from monitor.web.exposition import Metric, escaped, labelled

_VERDICTS = ("accept", "reject", "continue")
_SIGNALS = {None: 0, "deterioration": 1, "improvement": -1}


def of_campaigns(summaries: Sequence[Summary], holds: FleetHolds, now: float) -> Iterator[Metric]:
    """Users' words are escaped, once a campaign. The other label values are our own, and need no escaping."""
    rows = [(f'campaign="{escaped(each.campaign)}",component="{escaped(each.component)}"', each) for each in summaries]
    classes = [(f'{key},class="{escaped(one.severity)}"', one) for key, each in rows for one in each.classes]
    yield Metric(
        "sprt_verdict",
        "1 for the campaign's verdict, 0 for the other two.",
        ((f'{key},verdict="{verdict}"', each.verdict == verdict) for key, each in rows for verdict in _VERDICTS),
    )
    yield Metric(
        "sprt_hold",
        "1 for each kind of hold that stands, and otherwise absent. An accept passes the gate only without any.",
        ((f'{key},kind="{kind}"', 1) for key, each in rows for kind in holds.kinds(each, now)),
    )
    yield Metric("sprt_failures_total", "Failures in the campaign.", ((key, each.failures) for key, each in rows))
    yield Metric(
        "sprt_exposure", "Test time so far, in the campaign's unit.", ((key, each.exposure) for key, each in rows)
    )
    yield Metric(
        "sprt_evidence",
        "The share of the way to a boundary; 1 decides.",
        (
            (f'{key},toward="{side}"', share)
            for key, each in rows
            for side, share in (("accept", each.toward_accept), ("reject", each.toward_reject))
        ),
    )
    yield Metric(
        "sprt_class_verdict",
        "As sprt_verdict, for each class of severity.",
        ((f'{key},verdict="{verdict}"', each.verdict == verdict) for key, each in classes for verdict in _VERDICTS),
    )
    yield Metric("sprt_class_failures_total", "Failures in the class.", ((key, each.failures) for key, each in classes))
    yield Metric(
        "sprt_class_objective", "The class's objective MTBF.", ((key, each.objective) for key, each in classes)
    )
    yield Metric(
        "sprt_class_evidence",
        "As sprt_evidence, for each class of severity.",
        ((f'{key},toward="{side}"', share) for key, each in classes for side, share in each.evidence.items()),
    )
    yield Metric(
        "sprt_canary_rate_ratio",
        "A canary's failure rate over its baseline's: the value, and the low and high ends of its interval.",
        (
            (f'{key},bound="{bound}"', value)
            for key, each in rows
            if each.rate_ratio
            for bound, value in structs.asdict(each.rate_ratio).items()
            if value is not None
        ),
    )
    yield Metric(
        "sprt_failure_rate",
        "The failures per unit of exposure by the running fit. It is not the forecast.",
        ((key, each.rate) for key, each in rows if each.rate is not None),
    )
    yield Metric(
        "sprt_model_parameter",
        "The parameters of the running fit.",
        ((f'{key},parameter="{name}"', value) for key, each in rows for name, value in each.parameters.items()),
    )
    yield Metric(
        "sprt_chart_signal",
        "The control chart: 1 for a deterioration, -1 for an improvement, else 0.",
        ((key, _SIGNALS[each.signal]) for key, each in rows),
    )
    yield Metric(
        "sprt_last_event_timestamp_seconds",
        "When the last event was counted.",
        ((key, each.last_seen) for key, each in rows),
    )
    yield Metric(
        "sprt_stale", "1 if the rigs have stopped reporting.", ((key, each.is_stale(now)) for key, each in rows)
    )
    yield Metric(
        "sprt_component_objective",
        "The objective MTBF, or 0 without one. It carries the component's test, unit and labels, for joins.",
        (
            (f'component="{escaped(name)}",{_traits(each.test, each.unit, *each.labels.items())}', each.objective or 0)
            for name, each in {each.component: each for each in summaries}.items()
        ),
    )


@lru_cache(maxsize=1024)  # a fleet's components share a few
def _traits(test: str, unit: str, *labels: tuple[str, str]) -> str:
    return labelled(dict(labels, test=test, unit=unit))
