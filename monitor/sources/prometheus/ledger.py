"""Adds the processes up, a step at a time. It does no I/O, and is stored between readings.

Exposure counts only where its failures would have been seen. Otherwise it is withheld until they are, and its campaign
is held meanwhile.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from msgspec import Struct
from xxhash import xxh3_64_intdigest

from monitor.settings.schema import Prometheus
from monitor.sources.prometheus.client import Series
from monitor.sources.prometheus.process import Process, Sample
from monitor.tracking.event import MAX_NAME, Key

Blindness = Literal["unmatched", "missing", "unlabelled"]

FORGOTTEN_AFTER = 24 * 3600_000

# The labels that tell one process from another, as against one of its series from another.
_OF_PROCESS = """job instance cluster namespace pod container kubernetes_namespace kubernetes_pod_name exported_job
exported_instance exported_namespace exported_pod prometheus prometheus_replica replica pid worker""".split()  # noqa: SIM905
_ROUNDING = 1e-6
_RECENT = 120_000


class Scrape(NamedTuple):
    at: int
    process: int
    names: tuple[str, str, str]
    """Its component, campaign and job."""
    samples: list[Sample]


class Entry(NamedTuple):
    exposure: float
    failures: int


class Account(Struct, array_like=True):
    withheld: float = 0.0
    prepaid: float = 0.0
    """What rounding its failures up has counted ahead."""


class Ledger(Struct):
    processes: dict[int, Process] = {}
    accounts: dict[Key, Account] = {}
    matched: set[Key] = set()
    """The campaigns that have had a failure series."""
    starts_at_zero: dict[str, bool] = {}
    """For each component that has shown it: whether such a series exists before the first failure."""

    @property
    def seen_at(self) -> int:
        return max((each.seen_at for each in self.processes.values()), default=0)

    @property
    def unlabelled(self) -> int:
        return sum(len(each.counters) for each in self.processes.values() if not (each.component and each.campaign))

    def prime(self, scrapes: Sequence[Scrape]) -> None:
        """Learns where the counters stood when the reading began."""
        self.step(scrapes, 0, absent_is_zero=True)
        self.accounts.clear()
        for process in self.processes.values():
            process.withheld, process.has_failed = 0.0, False

    def step(self, scrapes: Sequence[Scrape], length: int, *, absent_is_zero: bool) -> dict[Key, Entry]:
        """What each campaign that was scraped has gained."""
        exposure: dict[Key, float] = defaultdict(float)
        failures: dict[Key, float] = defaultdict(float)
        for process in self.processes.values() if scrapes else ():  # an outage of Prometheus ages nothing
            process.silent_for += length
        for scrape in scrapes:
            process = self.processes.get(scrape.process) or self.processes.setdefault(
                scrape.process, Process(*scrape.names)
            )
            key, seen_at = (process.component, process.campaign), process.seen_at
            ran_without = bool(process.exposed_at) and not any(each.is_failure for each in process.counters.values())
            gain = process.take(scrape.at, scrape.samples)
            released = process.withheld if absent_is_zero else 0.0
            process.withheld -= released
            if all(key) and (any(gain) or process.seen_at > seen_at):
                exposure[key] += gain.exposure + released
                failures[key] += gain.failures
                self._note_failure_series(key, scrape.samples, is_late=ran_without)
        campaigns, entries = self._by_campaign(), {}
        for key in sorted(exposure):
            account = self.accounts.setdefault(key, Account())
            gained, account.withheld = exposure[key] + account.withheld, 0.0
            if not absent_is_zero and self._is_unmatched(key):
                gained, account.withheld = 0.0, gained
            elif not absent_is_zero and (reporter := _silent_reporter(campaigns[key], length)):
                reporter.withheld, reporter.silent_for, gained = reporter.withheld + gained, 0, 0.0
            count = max(math.ceil(failures[key] - account.prepaid - _ROUNDING), 0)
            account.prepaid += count - failures[key]
            entries[key] = Entry(gained, count)
        self._forget()
        return entries

    def blind_spots(self, end: int, length: int, *, absent_is_zero: bool) -> dict[Key, Blindness]:
        """The campaigns whose failures are out of sight at the end of a step."""
        # A process that lacks the labels on its exposure too is left out whole, which flatters nobody.
        nameless = {
            (each.component, each.campaign)
            for each in self.processes.values()
            if each.has_failed and not each.exposed_at and not (each.component and each.campaign)
        }
        found: dict[Key, Blindness] = {}
        for key, processes in self._by_campaign().items():
            running = [each for each in processes if each.exposed_at > end - max(length, 2 * each.interval or _RECENT)]
            if nameless & {(key[0], ""), ("", key[1]), ("", "")}:
                found[key] = "unlabelled"
            elif absent_is_zero:
                continue
            elif self._is_unmatched(key):
                found[key] = "unmatched"
            elif any(each.lacks_failures for each in running) or (running and _silent_reporter(processes, length)):
                found[key] = "missing"
        return found

    def running(self) -> list[Key]:
        """The campaigns that were being scraped at the latest sample."""
        since = self.seen_at - _RECENT
        return sorted(key for key, own in self._by_campaign().items() if any(each.seen_at > since for each in own))

    def _note_failure_series(self, key: Key, samples: list[Sample], *, is_late: bool) -> None:
        if values := [each.value for each in samples if each.is_failure]:
            self.matched.add(key)
            if 0 in values:
                self.starts_at_zero[key[0]] = True
            elif is_late:  # one that was above 0 from the first look shows nothing either way
                self.starts_at_zero.setdefault(key[0], False)

    def _is_unmatched(self, key: Key) -> bool:
        """A counter that is made at the first failure is vouched for by any version of the component."""
        return key not in self.matched and self.starts_at_zero.get(key[0], True)

    def _by_campaign(self) -> dict[Key, list[Process]]:
        found = defaultdict(list)
        for each in self.processes.values():
            if each.component and each.campaign:
                found[each.component, each.campaign].append(each)
        return found

    def _forget(self) -> None:
        if gone := [name for name, each in self.processes.items() if each.silent_for > FORGOTTEN_AFTER]:
            for name in gone:
                del self.processes[name]
            alive = self._by_campaign()
            self.accounts = {key: each for key, each in self.accounts.items() if key in alive}
            self.matched.intersection_update(alive)


def _silent_reporter(processes: list[Process], length: int) -> Process | None:
    """Where a job of its own reports a campaign's failures and has fallen silent: its last process."""
    latest = {each.job: each for each in sorted(processes, key=lambda each: each.seen_at) if not each.exposed_at}
    for each in processes if latest else ():
        if each.exposed_at and any(counter.is_failure for counter in each.counters.values()):
            latest.pop(each.job, None)  # so that was only a process that has had no traffic
    exposed_at = max(each.exposed_at for each in processes)
    return next((each for each in latest.values() if exposed_at - each.seen_at > 1.5 * (each.interval or length)), None)


def scrapes_in(failures: Iterable[Series], exposure: Iterable[Series], source: Prometheus) -> list[Scrape]:
    """The samples by process and moment, oldest first."""
    scrapes: dict[tuple[int, int], Scrape] = {}
    for is_failure, (labels, samples) in _with_roles(failures, exposure):
        names = _name(labels, source.component), _name(labels, source.campaign), labels.get("job", "")
        process = _digest([names, [labels.get(each) for each in _OF_PROCESS]])
        series, metric = _digest([is_failure, sorted(labels.items())]), labels.get("__name__", "")
        for at, value in samples:
            scrape = scrapes.get((at, process)) or scrapes.setdefault((at, process), Scrape(at, process, names, []))
            scrape.samples.append(Sample(series, metric, is_failure, value))
    return [scrapes[place] for place in sorted(scrapes)]


def _with_roles(failures: Iterable[Series], exposure: Iterable[Series]) -> Iterator[tuple[bool, Series]]:
    yield from ((True, each) for each in failures)
    yield from ((False, each) for each in exposure)


def _name(labels: Mapping[str, str], setting: str) -> str:
    name = setting[1:] if setting.startswith("=") else labels.get(setting, "")
    return name if len(name) <= MAX_NAME and "\0" not in name else ""


def _digest(parts: object) -> int:
    return xxh3_64_intdigest(ascii(parts).encode())
