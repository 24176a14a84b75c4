"""Which tests have run, so that neither the order of shards nor a run that broke off can pass for growth.

a report                                             holds the campaign until
has failures, and the campaign is rejected           each test that failed has run again
is nearly all within an earlier one, but shorter     the rest of that one has run
is empty, was interrupted, or could not load tests   all known tests have run again, or those that did not load
"""

import struct
from collections.abc import Iterable, Iterator

from msgspec import Struct
from xxhash import xxh32_intdigest

from monitor.tracking.event import TestRun
from monitor.tracking.holds import Hold
from monitor.wording import counted, printable

MAX_LISTED = 40_000
"""The digests in one event. Of a larger run, it has those that failed and then the lowest."""

_SLACK = 0.05  # tests come and go
_MAX_KNOWN, _MAX_REPORTS = 100_000, 2000


def digest(name: str) -> int:
    return xxh32_intdigest(name.encode(errors="replace"))


def packed(digests: Iterable[int]) -> bytes:
    return b"".join(each.to_bytes(4) for each in digests)


def _unpacked(digests: bytes) -> list[int]:
    return list(struct.unpack_from(f">{len(digests) // 4}I", digests))


class Gap(Struct):
    """What a run left out."""

    cause: str
    wanted: list[set[int]]
    """The reports whose tests must run again."""
    covered: set[int] = set()
    unloaded: set[int] = set()
    """The modules that did not load."""

    @property
    def missing(self) -> int:
        lacking = [(tests - self.covered, tests) for tests in self.wanted]
        return len(set().union(*(rest for rest, tests in lacking if len(rest) > _SLACK * len(tests))))


class Suites(Struct):
    known: list[set[int]] = []
    """The tests of each distinct report, oldest first."""
    failing: set[int] = set()
    """Those that failed when they last ran."""
    owed: set[int] = set()
    """Those of them that a recovery would leave out of account."""
    gap: Gap | None = None

    def note_run(self, run: TestRun, *, forgiven: bool) -> None:
        """`forgiven` says that the test will not hold the failures so far against a later accept."""
        listed = _unpacked(run.tests)
        tests = set(listed)
        is_retry = bool(tests) and tests <= self.failing
        if run.broken:
            unloaded = {digest(name) for name in run.unloaded} | (self.gap.unloaded if self.gap else set())
            self.gap = Gap(printable(run.broken), list(self.known), unloaded=unloaded)
        elif tests:
            self._cover(tests, set(_unpacked(run.modules)), is_retry=is_retry)
        if len(listed) >= MAX_LISTED:
            tests |= {each for each in self.failing if each > listed[-1]}
        self.note_results(tests, set(listed[: run.failed]), forgiven=forgiven)

    def note_results(self, ran: set[int], failed: set[int], *, forgiven: bool) -> None:
        self.failing -= ran
        self.owed -= ran
        if len(self.failing) < _MAX_KNOWN:
            self.failing |= failed
        if forgiven:
            self.owed = set(self.failing)

    def acknowledge(self) -> None:
        """The suite has changed, so what it was is no measure."""
        if self.gap:
            self.known, self.gap = [], None
        self.failing -= self.owed
        self.owed = set()

    def holds(self) -> Iterator[Hold]:
        if self.owed:
            yield Hold(
                "untested",
                f"{counted(len(self.owed), 'test' if self.known else 'shard')} failed and did not run again, and "
                "the passes of others show no recovery. Run what failed; if it is gone for good, acknowledge.",
            )
        if gap := self.gap:
            left = f" ({counted(gap.missing, 'test')} to go)" if gap.missing else ""
            yield Hold("incomplete", f"{gap.cause}. A full run lifts this{left}; if the suite has shrunk, acknowledge.")

    def _cover(self, tests: set[int], modules: set[int], *, is_retry: bool) -> None:
        fuller = [each for each in self.known if _is_within(tests, each) and not _is_within(each, tests)]
        if not fuller and not is_retry:
            self._remember(tests)
        elif fuller and not is_retry:
            whole = max(fuller, key=len)
            self.gap = self.gap or Gap(f"A run had only {len(tests):,} of {counted(len(whole), 'test')}", [])
            self.gap.unloaded = set()
            if whole not in self.gap.wanted:
                self.gap.wanted.append(whole)
        if not (gap := self.gap):
            return
        if gap.unloaded and gap.unloaded <= modules:
            self.gap = None
        elif gap.unloaded and not gap.wanted:  # this may be another shard of the run that broke
            gap.wanted = [tests]
        else:
            gap.covered |= tests & set().union(*self.known, *gap.wanted)
            if not gap.missing:
                self.gap = None

    def _remember(self, tests: set[int]) -> None:
        """A test belongs to the last report that had it, so shards may be dealt out anew for each run."""
        others = (each if each.isdisjoint(tests) else each - tests for each in self.known)
        self.known = [
            *(rest for rest, was in zip(others, self.known, strict=True) if len(rest) > _SLACK * len(was)),
            tests,
        ]
        while len(self.known) > _MAX_REPORTS or sum(map(len, self.known)) > _MAX_KNOWN:
            del self.known[0]


def _is_within(tests: set[int], others: set[int]) -> bool:
    return len(tests & others) >= (1 - _SLACK) * len(tests)
