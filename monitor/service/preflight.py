"""Tries everything that the service would connect to, and changes nothing."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

from monitor.alerts.notifier import DeliveryError
from monitor.alerts.receivers import notifier_for
from monitor.errors import InputError
from monitor.service.prometheus.trial import try_source
from monitor.settings.schema import Kafka, Receiver, Settings
from monitor.sources.kafka.connection import BrokerError
from monitor.sources.kafka.survey import Grade, Remark, Survey
from monitor.sources.prometheus.client import PrometheusError
from monitor.store.connect import database_at
from monitor.store.database import Connection, StoreUnavailableError
from monitor.store.schema import MIGRATIONS, format_of


class Finding(NamedTuple):
    subject: str
    grade: Grade
    text: str


def try_connections(settings: Settings) -> list[Finding]:
    """At once, so that the timeouts do not add up."""
    jobs = [partial(_kafka, settings.kafka, settings.alerts)] if settings.kafka else []
    jobs.append(partial(_attempt, "store", partial(_store, settings.store)))
    for source in settings.prometheus:
        jobs.append(partial(_attempt, f"source {source.name}", partial(try_source, source, settings)))
    for receiver in settings.alerts:
        if not receiver.topic:
            jobs.append(partial(_attempt, f"receiver {receiver.name}", partial(_receiver, receiver, settings)))
    with ThreadPoolExecutor(16) as pool:
        return [finding for found in pool.map(lambda job: job(), jobs) for finding in found]


def _attempt(subject: str, trial: Callable[[], list[Remark]]) -> list[Finding]:
    try:
        return [Finding(subject, *remark) for remark in trial()]
    except (BrokerError, DeliveryError, InputError, PrometheusError, StoreUnavailableError, OSError) as error:
        return [Finding(subject, "wrong", str(error))]


def _kafka(kafka: Kafka, receivers: list[Receiver]) -> list[Finding]:
    outputs = {"dead letters": kafka.dead_letter_topic} if kafka.dead_letter_topic else {}
    outputs |= {f"receiver {each.name}": each.topic for each in receivers if each.topic}
    try:
        survey = Survey(kafka)
    except BrokerError as error:
        untried = (Finding(each, "note", "not tried, for want of a broker") for each in ("topic", "group", *outputs))
        return [Finding("brokers", "wrong", str(error)), *untried]
    trials: dict[str, Callable[[], list[Remark]]] = {
        "brokers": survey.brokers,
        "topic": survey.events,
        "group": survey.group,
        **{subject: partial(survey.output, topic) for subject, topic in outputs.items()},
    }
    with closing(survey):
        return [finding for subject, trial in trials.items() for finding in _attempt(subject, trial)]


def _store(url: str) -> list[Remark]:
    if url.startswith("sqlite:///"):
        path = Path(url.removeprefix("sqlite:///")).expanduser().resolve()
        if not path.parent.is_dir():
            return [("wrong", f"the folder {path.parent} does not exist")]
        for each in (path.parent, path):
            if each.exists() and not os.access(each, os.R_OK | os.W_OK):
                return [("wrong", f"this user cannot write to {each}")]
        if not path.exists():
            return [("ok", f"{path} does not exist yet, and would be created")]
    with closing(database_at(url, exclusive=False)) as database, database.reading() as connection:
        found = format_of(database, connection)
        if database.shared and (fault := _postgres_fault(connection, empty=not found)):
            return [("wrong", f"{database.name} {fault}")]
    if 0 < found < len(MIGRATIONS):
        return [("note", f"{database.name} has format {found}, and would be upgraded to {len(MIGRATIONS)}")]
    return [
        ("ok", f"{database.name} has format {found}" if found else f"{database.name} is empty, and would be set up")
    ]


def _postgres_fault(connection: Connection, *, empty: bool) -> str | None:
    [(read_only, may_create)] = connection.query(
        "SELECT pg_is_in_recovery() OR current_setting('default_transaction_read_only') = 'on', "
        "has_schema_privilege(current_schema(), 'CREATE')"
    )
    if read_only:
        return "is read-only, or a replica"
    return "is empty, and this user may not create tables in it" if empty and not may_create else None


def _receiver(receiver: Receiver, settings: Settings) -> list[Remark]:
    with closing(notifier_for(receiver, settings)) as notifier:
        notifier.probe()
    return [("ok", "its address answers; nothing was sent")]
