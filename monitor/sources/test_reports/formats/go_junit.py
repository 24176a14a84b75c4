"""Go's tests in JUnit XML, from gotestsum or go-junit-report. They list a test beside its subtests, in any order."""

import re
from collections.abc import Iterator

import msgspec

from monitor.sources.reading.spool import Spool
from monitor.sources.test_reports.elements import Element
from monitor.sources.test_reports.formats.go_names import PANIC, PANICKED, ancestors, unframed
from monitor.sources.test_reports.limits import MAX_OPEN, within
from monitor.sources.test_reports.results import Break, Entry, Outcome, Parent, Result, key_of

_NAME = re.compile(r"(?:Test|Example|Benchmark|Fuzz)\w*(?:/|$)")
_DECODER = msgspec.msgpack.Decoder(list[Result])


class Package:
    """Holds back a suite's Go tests until it is known which of them have subtests."""

    def __init__(self) -> None:
        self.failure: str | None = None
        """The message, if the package failed outside its tests."""
        self._results = Spool(_DECODER)
        self._ancestors: set[int] = set()
        self._is_go = self._has_failed = self._has_panicked = False

    def notice(self, element: Element) -> None:
        self._is_go |= element.tag == "property" and element.get("name") == "go.version"
        self._has_panicked |= element.tag == "system-out" and bool(PANIC.search(element.text))

    def takes(self, result: Result, suite: str, trace: str) -> bool:
        """Without the property, Go is known by the test's name and by a class that is the package."""
        if not _NAME.match(result.name) or not (self._is_go or (result.suite and suite.endswith(result.suite))):
            return False
        if result.outcome is Outcome.FAILED:
            self._has_failed = True
            self._has_panicked |= bool(PANIC.search(trace)) or result.message == "No test result found"
            result.message = unframed(trace) or result.message
            if result.name == "TestMain":  # gotestsum's name for the package
                self.failure, result.outcome, result.marks = result.message, Outcome.SKIPPED, 1
        self._ancestors.update(map(key_of, ancestors(result.name)))
        within(MAX_OPEN, len(self._ancestors), "Go tests with subtests in one package")
        self._results.append(result)
        return True

    def entries(self, series: int) -> Iterator[Entry]:
        parents = self._parents()

        def place(name: str, otherwise: int) -> int:
            return next((parents[each].key for each in ancestors(name) if each in parents), otherwise)

        series = series if self._may_hold_retries(parents) else 0
        for result in self._results:
            if result.name not in parents:
                result.within, result.series = place(result.name, result.within), series
                yield result
        for name in sorted(parents, key=len, reverse=True):
            parents[name].within = place(name, parents[name].within)
            yield parents[name]
        if self._has_failed and self._has_panicked:
            yield Break(PANICKED)

    def _may_hold_retries(self, parents: dict[str, Parent]) -> bool:
        """gotestsum lists failures first, so only the passes keep their order, and those of retries come last.

        With -count and -failfast, a test may also pass and fail while others ran once. But it passes before them.
        """
        failed: set[int] = set()
        has_recovered = False
        for each in self._results if self._has_failed else ():
            if each.name in parents or each.outcome is Outcome.SKIPPED:
                continue
            if each.outcome is Outcome.FAILED:
                failed.add(key_of(each.name))
            elif key_of(each.name) in failed:
                has_recovered = True
            elif has_recovered:
                return False
            if len(failed) > MAX_OPEN:
                return False
        return True

    def _parents(self) -> dict[str, Parent]:
        """With -count, one stands for all its rounds."""
        parents: dict[str, Parent] = {}
        for each in self._results if self._ancestors else ():
            if (key := key_of(each.name)) in self._ancestors:
                parent = parents.setdefault(each.name, Parent(each.suite[:200], each.name, 0, 0, "", key, each.within))
                parent.failures += each.outcome is Outcome.FAILED
                parent.seconds = (parent.seconds or 0) + max(each.seconds or 0, 0)
                parent.message = parent.message or each.message[:200]
        return parents
