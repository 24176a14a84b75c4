"""Tries a source on its latest samples, and says what the service would make of them."""

import time
from contextlib import closing

from monitor.service.prometheus.reading import LOOK_BACK, unit_for
from monitor.settings.schema import Prometheus, Settings
from monitor.sources.kafka.survey import Remark
from monitor.sources.prometheus.client import Client
from monitor.sources.prometheus.ledger import Ledger, scrapes_in
from monitor.sources.prometheus.query import queries_of
from monitor.wording import counted, printable, span

_NAMED = 3
_BLINDNESS = {
    "unmatched": "no series of failures is found",
    "missing": "the failures are no longer scraped",
    "unlabelled": "some failures lack the label of the component or the campaign",
}


def try_source(source: Prometheus, settings: Settings) -> list[Remark]:
    queries, now, step = queries_of(source), round(1000 * time.time()), round(1000 * source.step)
    with closing(Client(source)) as client:
        exposure, failures = (
            client.series(each, now - LOOK_BACK, now) for each in (queries.exposure, queries.failures)
        )
        client.check_counters(queries)
        start = round(1000 * (source.start or 0))
        misses_start = start and not client.series(queries.exposure, start - LOOK_BACK, start + LOOK_BACK)
    ledger, is_zero = Ledger(), source.absent_failures == "zero"
    keys = list(ledger.step(scrapes_in(failures, exposure, source), step, absent_is_zero=is_zero))
    for key in keys:
        unit_for(key, settings.policy_for(key), queries.unit)

    remarks: list[Remark] = []
    if not exposure:  # a past date may be that of a test that has ended
        is_past = start and not misses_start
        remarks.append(("note" if is_past else "wrong", f"exposure has no sample in the last {span(LOOK_BACK / 1000)}"))
    elif keys:
        found = f"{len(exposure):,} series of exposure and {len(failures):,} of failures"
        remarks.append(("ok", f"{found}, in {counted(len(keys), 'campaign')}"))
    if ledger.unlabelled:
        text = f"{ledger.unlabelled:,} series lack the label of the component or the campaign, and would be left out"
        remarks.append(("note" if keys else "wrong", text))
    blind = ledger.blind_spots(now, step, absent_is_zero=is_zero)
    for blindness, cause in _BLINDNESS.items():
        if names := [printable(" / ".join(key)) for key, each in sorted(blind.items()) if each == blindness]:
            more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
            grade_is_wrong = len(names) == len(keys)
            text = f"{', '.join(names[:_NAMED])}{more} would be held, as {cause}"
            remarks.append(("wrong" if grade_is_wrong else "note", text))
    if misses_start:
        remarks.append(("note", "there is no sample near start; it may lie before the service, or past the retention"))
    return remarks
