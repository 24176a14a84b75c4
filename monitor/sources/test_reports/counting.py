"""The one place that counts, whatever the format: failures, tests and time."""

from array import array
from collections import defaultdict
from collections.abc import Iterable

from msgspec import Struct

from monitor.sources.test_reports.breakdown import Failures
from monitor.sources.test_reports.outline import Outline
from monitor.sources.test_reports.results import Break, Entry, Outcome, Parent, Result, Suite, key_of, not_loaded
from monitor.sources.test_reports.retries import Attempts
from monitor.tracking.event import Portion, TestRun
from monitor.wording import counted

_MAX_PRINTS = 100_000
_OUTLASTING = 10
_BITS = 2**64 - 1


class Count(Struct, frozen=True, gc=False):
    tests: int
    failures: int
    seconds: float
    started: float | None
    outline: TestRun | None
    breakdown: list[Portion]
    notes: list[str]
    prints: "array[int]"
    """One for each suite, by which it is known again in a merged report."""
    likeness: int
    """Of the tests' bare names and outcomes, which are the same in any format."""


class _Sum(Struct, gc=False):
    """Of what is within a parent or a suite. Every attempt is in it, as it is in a header."""

    tests: int = 0
    failures: int = 0
    marks: int = 0
    seconds: float = 0
    is_timed: bool = False
    print: int = 0
    """Of its own results only."""

    def add(self, other: "_Sum") -> None:
        self.tests += other.tests
        self.failures += other.failures
        self.marks += other.marks
        self.seconds += other.seconds
        self.is_timed |= other.is_timed


def count(entries: Iterable[Entry], *, count_retries: bool) -> Count:
    tally = _Tally(count_retries)
    for entry in entries:
        match entry:
            case Result():
                tally.result(entry)
            case Parent():
                tally.parent(entry)
            case Suite():
                tally.suite(entry)
            case Break():
                tally.broken(entry)
    return tally.finished()


class _Tally:
    def __init__(self, count_retries: bool) -> None:
        self._count_retries = count_retries
        self._sums: defaultdict[int, _Sum] = defaultdict(_Sum)
        self._attempts, self._outline, self._failures = Attempts(), Outline(), Failures()
        self._notes: dict[str, str] = {}
        """The first of each kind."""
        self._prints = array("Q")
        self._likeness = self._flaky = self._cached = 0
        self._suite_seconds = 0.0
        self._started: float | None = None
        self._failing_break: str | None = None
        self._may_be_empty = False

    def result(self, result: Result) -> None:
        total, outcome = self._sums[result.within], result.outcome
        is_red = outcome is Outcome.FAILED or outcome is Outcome.FAULT
        total.failures += is_red
        total.marks += is_red if result.marks is None else result.marks
        if outcome is Outcome.SKIPPED:
            return
        name = f"{result.suite}::{result.name}"
        total.print += key_of(f"{name} {is_red} {result.seconds}")
        if outcome is Outcome.UNKNOWN:
            self.broken(Break(f'The outcome of "{result.name[:200]}" is unknown', is_failure=False))
        elif outcome is Outcome.FAULT:
            self._failures.add_other(1, result.suite, result.name, result.message)
        else:
            has_failed = is_red or (outcome is Outcome.FLAKY and self._count_retries)
            if has_failed:
                self._failures.add_attempt(len(self._attempts), result.suite, result.name, result.message)
            self._attempts.add(name, result.series, has_failed=has_failed)
            self._outline.add_test(result.suite, result.name)
            self._flaky += outcome is Outcome.FLAKY
            self._likeness += key_of(f"{result.name.partition('(')[0].rpartition('.')[2]} {is_red}")
            total.tests += 1
            total.seconds += self._time(result.seconds)
            total.is_timed |= result.seconds is not None

    def parent(self, parent: Parent) -> None:
        total = self._sums.pop(parent.key, None) or _Sum()
        if own := max(parent.failures - total.failures, 0):
            self._failures.add_other(own, parent.suite, parent.name, parent.message)
        if total.tests or own:
            self._outline.add_parent(parent.suite, parent.name, has_failed=own > 0)
            # Its time includes that of subtests in sequence, but not of parallel ones.
            total.seconds = max(total.seconds, self._time(parent.seconds))
            total.is_timed |= parent.seconds is not None
        total.failures += own
        total.marks += parent.failures
        self._sums[parent.within].add(total)
        self._sums[parent.within].print += total.print

    def suite(self, suite: Suite) -> None:
        total = self._sums.pop(suite.key, None) or _Sum()
        unlisted = max((suite.failures or 0) - total.marks, 0)
        if suite.failures is not None and (unlisted or (total.failures and not suite.failures)):
            said = f"{counted(suite.failures)} where {total.failures:,} can be found"
            self._notes.setdefault("header", f"a header says {said}, and the higher count is taken")
        if own := unlisted or int(suite.has_failed and not total.failures):
            self._failures.add_other(own, "", suite.name, suite.message or "The report names no test for this.")
            if not total.tests and not total.failures:
                self.broken(not_loaded(suite.name))
        total.failures += own
        total.marks += unlisted
        if suite.is_cached and total.tests and not total.failures:
            self._notes["cached"] = "cached results are no exposure; run `go test` with -count=1"
            self._cached += total.tests
            total.seconds = 0
        elif total.tests and suite.seconds:
            self._suite_seconds += max(suite.seconds, 0) if total.print else 0
            if not total.is_timed:
                total.seconds, total.is_timed = self._time(suite.seconds), True
            elif suite.seconds >= 1 and total.seconds / total.tests > _OUTLASTING * suite.seconds:
                self._notes["unit"] = "tests outlast their suite, as if in another unit, so the suite's time is taken"
                total.seconds = suite.seconds
        if (total.print or own) and len(self._prints) <= _MAX_PRINTS:
            is_telling = suite.started or total.seconds  # otherwise another run may well look the same
            self._prints.append(key_of(f"{total.print} {own} {suite.started} {total.seconds:.6f}") if is_telling else 0)
        if suite.started is not None:
            self._started = min(suite.started, self._started or suite.started)
        self._may_be_empty = suite.may_be_empty
        self._sums[suite.within].add(total)

    def broken(self, broken: Break) -> None:
        self._outline.add_break(broken)
        if broken.is_failure:
            self._failing_break = self._failing_break or broken.cause

    def finished(self) -> Count:
        retries = self._attempts.retries()
        failed = self._attempts.failed & ~retries.later
        if not self._count_retries:
            failed &= ~retries.recovered
        if not self._count_retries and (flaky := self._flaky + int(retries.recovered.sum())):
            self._notes["flaky"] = f"{counted(flaky, 'test')} passed on a retry; --count-retries makes that a failure"
        if retries.in_doubt:
            names = counted(retries.in_doubt, "name")
            self._notes["doubt"] = f"{names} both failed and passed; nothing shows a retry, so the failures count"
        if self._failing_break and not failed.any() and not self._failures.others:
            self._failures.add_other(1, "", "", self._failing_break)
        failures = int(failed.sum()) + self._failures.others
        # Tools round a quick test's time to 0.
        seconds = sum(each.seconds for each in self._sums.values()) or self._suite_seconds
        return Count(
            max(len(failed) - int(retries.later.sum()) - self._cached, 0),
            failures,
            round(seconds, 9),
            self._started,
            self._outline.finished(failed, may_be_empty=self._may_be_empty and not failures),
            self._failures.portions(failed),
            list(self._notes.values()),
            self._prints if len(self._prints) <= _MAX_PRINTS else array("Q"),
            self._likeness & _BITS,
        )

    def _time(self, seconds: float | None) -> float:
        if seconds is not None and seconds < -0.001:
            self._notes["negative"] = "a time is negative, and is taken as 0"
        return seconds if seconds is not None and seconds > 0 else 0.0
