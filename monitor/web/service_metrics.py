"""The metrics of the service itself. docs/metrics.md describes each one."""

from collections.abc import Mapping, Sequence

from monitor.status.intake import SourceState
from monitor.status.vitals import Vitals
from monitor.store.outbox import Backlog
from monitor.version import __version__
from monitor.web.exposition import Metric, labelled


def of_service(
    vitals: Vitals,
    sources: Sequence[SourceState],
    pending: Mapping[str, Backlog],
    unexported: Mapping[str, int],
    now: float,
) -> list[Metric]:
    """The values are taken at once, since `vitals` moves on while a scrape is being sent."""
    deliveries = dict(vitals.deliveries)
    backlog = {receiver: Backlog(0, now) for receiver, _ in deliveries} | dict(pending)
    receivers = [(labelled({"receiver": name}), each) for name, each in backlog.items()]
    partitions = [(labelled({"partition": str(number)}), lag) for number, lag in dict(vitals.lag).items()]
    polled = [(labelled({"source": each.name}), each) for each in sources]
    return [
        Metric("sprt_ready", "1 while the broker and the store answer.", [("", vitals.trouble is None)]),
        Metric("sprt_settings_valid", "0 if the last reload was refused.", [("", vitals.settings_valid)]),
        Metric("sprt_build_info", "The release.", [(labelled({"version": __version__}), 1)]),
        Metric(
            "sprt_campaigns_unexported",
            "Live campaigns of this instance that have no series, because of limits.exported_campaigns.",
            [(labelled({"standing": name}), count) for name, count in unexported.items()],
        ),
        Metric(
            "sprt_events_total",
            "Events that this process has handled, by outcome.",
            [(labelled({"outcome": outcome}), count) for outcome, count in dict(vitals.outcomes).items()],
        ),
        Metric(
            "sprt_consumer_lag",
            "Messages that are not yet committed to the store.",
            [(key, lag.messages) for key, lag in partitions],
        ),
        Metric(
            "sprt_consumer_behind_seconds",
            "How long ago the partition was last known to be counted in full.",
            [(key, max(now - lag.caught_up_at, 0)) for key, lag in partitions],
        ),
        Metric(
            "sprt_source_current",
            "1 while the Prometheus source answers and has been read to the present.",
            [(key, each.is_current) for key, each in polled],
        ),
        Metric(
            "sprt_source_behind_seconds",
            "How long ago the last step that was read from the Prometheus source ended.",
            [(key, each.age) for key, each in polled],
        ),
        Metric("sprt_topic_compacted", "1 while Kafka may remove failures.", [("", vitals.compacted)]),
        Metric("sprt_offset_gaps_total", "Times that unread messages were found gone.", [("", vitals.gaps)]),
        Metric(
            "sprt_alerts_pending",
            "Alerts in the outbox, which all instances share.",
            [(key, each.size) for key, each in receivers],
        ),
        Metric(
            "sprt_alerts_oldest_age_seconds",
            "How long the oldest pending alert has waited.",
            [(key, max(now - each.oldest, 0)) for key, each in receivers],
        ),
        Metric(
            "sprt_alert_deliveries_total",
            "Attempts at delivery: sent, failed and to be retried, or dropped.",
            [(labelled({"receiver": name, "outcome": outcome}), n) for (name, outcome), n in deliveries.items()],
        ),
    ]
