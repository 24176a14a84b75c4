"""Which tests have run, so that neither the order of shards nor a run that broke off can pass for growth.

a report                                         holds the campaign until
has failures, and the campaign is rejected       each test that failed has run again
is mostly an earlier one, but leaves tests out   the rest of that one has run
joins several earlier ones, but not all          the others have run
is empty, or was interrupted                     all known tests have run again
could not load a module                          the same, and the module has loaded or is evidently gone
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

_SLACK, _FEW = 0.02, 5  # tests come and go
_MAX_KNOWN, _MAX_REPORTS = 100_000, 2000


def digest(name: str) -> int:
    return xxh32_intdigest(name.encode(errors="replace"))


def packed(digests: Iterable[int]) -> bytes:
    return b"".join(each.to_bytes(4) for each in digests)


def _unpacked(digests: bytes) -> list[int]:
    return list(struct.unpack_from(f">{len(digests) // 4}I", digests))


class Batch(Struct, frozen=True):
    """The tests of a report that have not run since. The set is shared, so it is never changed."""

    tests: set[int]
    slack: int
    """So many may be left over once the others have run."""


class Gap(Struct):
    """What a run left out."""

    cause: str
    wanted: list[Batch]


class Unloaded(Struct):
    """Modules that did not load. Their tests may never have been seen, so no gap can stand for them."""

    cause: str
    modules: set[int]
    seen: set[int] = set()
    """The tests that have run since."""
    once: list[Batch] = []
    """Those of them that have not run twice. When all have, a whole run has gone by without the modules."""


class Suites(Struct):
    known: list[Batch] = []
    """Oldest first. A test belongs to the last report that had it, so shards may be dealt out anew for each run."""
    failing: set[int] = set()
    """Those that failed when they last ran."""
    owed: set[int] = set()
    """Those of them that a recovery would leave out of account."""
    gap: Gap | None = None
    unloaded: Unloaded | None = None
    ceiling: int | None = None
    """Once a report was too large to list, all are compared by the digests up to this one."""

    def note_run(self, run: TestRun, *, forgiven: bool) -> None:
        """`forgiven` says that the test will not hold the failures so far against a later accept."""
        listed = _unpacked(run.tests)
        ran, is_cut = set(listed), len(listed) >= MAX_LISTED
        if is_cut and run.failed <= MAX_LISTED // 2:
            self._lower_ceiling(listed[-1])
        tests = ran if self.ceiling is None else {each for each in ran if each <= self.ceiling}
        if run.broken:
            self._note_broken(run, tests)
        elif tests and not self._is_retry(tests):
            self._note_sound(tests, set(_unpacked(run.modules)))
        unlisted = {each for each in self.failing if each > listed[-1]} if is_cut else set()
        self.note_results(ran | unlisted, set(listed[: run.failed]), forgiven=forgiven)

    def note_results(self, ran: set[int], failed: set[int], *, forgiven: bool) -> None:
        self.failing -= ran
        self.owed -= ran
        if len(self.failing) < _MAX_KNOWN:
            self.failing |= failed
        if forgiven:
            self.owed = set(self.failing)

    def acknowledge(self) -> None:
        """What is missing is gone for good. The rest is still the measure of later runs."""
        if self.gap:
            self.known = _without(self.known, _all_of(self.gap.wanted))
        self.failing -= self.owed
        self.owed, self.gap, self.unloaded = set(), None, None

    def holds(self) -> Iterator[Hold]:
        if self.owed:
            yield Hold(
                "untested",
                f"{counted(len(self.owed), 'test' if self.known else 'shard')} failed and did not run again, and "
                "the passes of others show no recovery. Run what failed; if it is gone for good, acknowledge.",
            )
        if gap := self.gap:
            missing = sum(len(each.tests) for each in gap.wanted)
            left = f" ({counted(missing, 'test')} to go)" if missing and self.ceiling is None else ""
            yield Hold("incomplete", f"{gap.cause}. A full run lifts this{left}; if the suite has shrunk, acknowledge.")
        elif self.unloaded:
            remedy = "A run that loads it lifts this; if it is gone for good, acknowledge"
            yield Hold("incomplete", f"{self.unloaded.cause}. {remedy}.")

    def _is_retry(self, tests: set[int]) -> bool:
        return tests <= self.failing and not any(each.tests <= tests for each in self.known)

    def _note_broken(self, run: TestRun, tests: set[int]) -> None:
        cause = printable(run.broken or "")
        # Where one report is the whole suite, the next whole one answers for any module.
        is_whole_suite = len(self.known) == 1 and not tests and not self.unloaded
        if run.unloaded and not is_whole_suite:
            earlier = self.unloaded.modules if self.unloaded else set()
            self.unloaded = Unloaded(cause, earlier | set(map(digest, run.unloaded)))
        elif self.unloaded:
            self.unloaded = Unloaded(self.unloaded.cause, self.unloaded.modules)
        if tests:
            self._remember(tests)
        self.gap = Gap(cause, list(self.known))

    def _note_sound(self, tests: set[int], modules: set[int]) -> None:
        wanted = _without(self.gap.wanted, tests) if self.gap else []
        fuller = self._fuller_than(tests)
        if left_out := _without(fuller, tests | _all_of(wanted)):
            total = len(tests | _all_of(fuller))
            share = (
                f"{len(tests):,} of {total:,} tests"
                if self.ceiling is None
                else f"{len(tests) / total:.0%} of the tests"
            )
            self.gap = Gap(self.gap.cause if self.gap else f"A run had only {share}", wanted + left_out)
        else:
            self.gap = Gap(self.gap.cause, wanted) if self.gap and wanted else None
        if unloaded := self.unloaded:
            unloaded.modules -= modules
            unloaded.once = _without(unloaded.once, tests)
            fresh = self._batch(tests - unloaded.seen)
            if len(fresh.tests) > fresh.slack or len(fresh.tests) == len(tests):
                unloaded.once.append(fresh)
            unloaded.seen |= tests
            if not unloaded.modules or not unloaded.once:
                self.unloaded = None
        self._remember(tests)

    def _fuller_than(self, tests: set[int]) -> list[Batch]:
        """The earlier reports that this one seems to stand in for."""
        shared = [len(tests & each.tests) for each in self.known]
        if sum(shared) > 2 * max((len(each.tests) for each in self.known), default=0):
            return self.known
        return [each for each, count in zip(self.known, shared, strict=True) if 2 * count > len(tests)]

    def _batch(self, tests: set[int]) -> Batch:
        suite = max(len(tests), sum(len(each.tests) for each in self.known))
        return Batch(tests, max(int(_SLACK * len(tests)), min(_FEW, suite // 10)))

    def _remember(self, tests: set[int]) -> None:
        self.known = [*_without(self.known, tests), self._batch(tests)]
        while len(self.known) > _MAX_REPORTS or sum(len(each.tests) for each in self.known) > _MAX_KNOWN:
            del self.known[0]

    def _lower_ceiling(self, ceiling: int) -> None:
        if self.ceiling is not None and self.ceiling <= ceiling:
            return

        def below(batches: list[Batch]) -> list[Batch]:
            cut = (Batch({test for test in each.tests if test <= ceiling}, each.slack) for each in batches)
            return [each for each in cut if each.tests]

        self.ceiling, self.known = ceiling, below(self.known)
        if self.gap:
            self.gap.wanted = below(self.gap.wanted)
        if self.unloaded:
            self.unloaded.once = below(self.unloaded.once)


def _all_of(batches: list[Batch]) -> set[int]:
    return set().union(*(each.tests for each in batches))


def _without(batches: list[Batch], tests: set[int]) -> list[Batch]:
    """A batch of which nothing ran is kept, however small it is."""
    kept = []
    for each in batches:
        if each.tests.isdisjoint(tests):
            kept.append(each)
        elif len(rest := each.tests - tests) > each.slack:
            kept.append(Batch(rest, each.slack))
    return kept
