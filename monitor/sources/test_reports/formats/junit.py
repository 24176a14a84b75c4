"""JUnit XML. It has no one specification, so this follows what the tools write."""

import re
from collections import Counter
from collections.abc import Iterator

from monitor.errors import InputError
from monitor.sources.test_reports.document import Document
from monitor.sources.test_reports.elements import Element, elements
from monitor.sources.test_reports.formats.go_junit import Package
from monitor.sources.test_reports.results import Break, Entry, Outcome, Result, Suite, not_loaded, outcome_of
from monitor.sources.test_reports.values import moment

ROOT = r"testsuites?(?![\w.:-])"

_SUITES = ("testsuite", "testsuites")
_FAILURES = ("failure", "error")
_RETRIED = ("flakyFailure", "flakyError", "rerunFailure", "rerunError")
_GRAVEST_FIRST = (Outcome.FAILED, Outcome.SKIPPED, Outcome.FLAKY, Outcome.UNKNOWN, Outcome.PASSED)
# What pytest, Surefire and Go's tools put in place of tests that they could not load.
_NOT_LOADED = re.compile(r"collection failure|internal error|initializationError|\[(build|setup) failed\]")
_JAVA_METHOD = re.compile(r"\w+\(\)")


def read(document: Document) -> Iterator[Entry]:
    reader = _Reader()
    for element in elements(document):
        if element.tag == "testcase":
            yield from reader.case(element)
        elif element.tag in _SUITES:
            yield from reader.suite(element)
        elif element.is_in("testcase"):
            reader.detail(element)
        elif element.tag in _FAILURES and element.parent and element.is_in(*_SUITES):
            name = element.parent.get("name")
            yield Result("", name, Outcome.FAULT, message=element.message, within=element.depth - 1)
        else:
            reader.package.notice(element)


class _Reader:
    def __init__(self) -> None:
        self.package = Package()
        self._details: Counter[str] = Counter()
        self._trace = ""
        self._held: Result | None = None
        self._suites = self._named = self._nameless = 0
        self._last_suite = ""
        self._classes: set[str] = set()
        """Only two, which is enough to tell one from several."""

    def detail(self, element: Element) -> None:
        """A child of the test case that comes next."""
        self._details["todo" if element.tag == "skipped" and element.get("type") == "todo" else element.tag] += 1
        if element.tag in _FAILURES:
            self._trace = self._trace or element.text

    def case(self, case: Element) -> Iterator[Entry]:
        suite = _suite_of(case)
        result, trace = self._result(case, suite), self._trace
        self._details.clear()
        self._trace = ""
        if len(self._classes) < 2:
            self._classes.add(result.suite)
        if broken := _break_in(case, result):
            result.outcome = Outcome.FAULT
            yield from (result, broken)
            return
        if result.outcome is not Outcome.SKIPPED:
            self._named += bool(result.name)
            self._nameless += not result.name and not result.suite
        if suite.get("name") == "pytest":
            yield from self._after_reruns(result)
        elif not self.package.takes(result, suite.get("name"), trace):
            yield result

    def suite(self, suite: Element) -> Iterator[Entry]:
        name, package, self.package = suite.get("name"), self.package, Package()
        yield from self._after_reruns(None)
        yield from package.entries(series=self._suites + 1)
        if suite.tag == "testsuite":
            self._suites, self._last_suite = self._suites + 1, name
        if suite.said.keys() & _FAILURES and not suite.said.keys() & {"testcase", "testsuite"}:
            yield not_loaded(name)
        # pytest leaves the test that was running without a name.
        if suite.depth == 1 and (self._nameless == 1 or (self._nameless and self._named)):
            yield Break("A run was interrupted", is_failure=False)
        try:
            failures = suite.total("failures", "errors")
        except InputError:
            failures = None
            yield Break("A run's count of failures is not a number", is_failure=False)
        yield Suite(
            name=name,
            key=suite.depth,
            within=suite.depth - 1,
            failures=failures,
            has_failed=package.failure is not None,
            message=package.failure or "",
            seconds=_suite_time(suite),
            started=moment(suite.get("timestamp")),
            may_be_empty=suite.depth == 1 and self._is_class_or_package(suite),
        )

    def _after_reruns(self, result: Result | None) -> Iterator[Result]:
        """pytest-rerunfailures lists a failed attempt as if it had passed, just before the next one."""
        held, self._held = self._held, result
        if held is None:
            return
        is_again = result and result.name and (result.suite, result.name) == (held.suite, held.name)
        if result and is_again and held.outcome in (Outcome.PASSED, Outcome.FLAKY):
            result.seconds = (result.seconds or 0) + max(held.seconds or 0, 0) or None
            result.outcome = Outcome.FLAKY if result.outcome is Outcome.PASSED else result.outcome
        else:
            yield held

    def _result(self, case: Element, suite: Element) -> Result:
        name, classname = case.get("name"), case.get("classname")
        # Only these never give two tests one name: pytest, and Gradle for a plain JUnit 5 method.
        is_unique = suite.get("name") == "pytest" or (classname == suite.get("name") and _JAVA_METHOD.fullmatch(name))
        told = [tag for tag in (*_FAILURES, *_RETRIED) if tag in self._details] if self._details else []
        outcome = self._outcome(case, told)
        return Result(
            classname,
            name,
            outcome,
            None if outcome is Outcome.SKIPPED else case.number("time"),
            case.said.get(told[0], "") if told else "",
            within=suite.depth,
            series=self._suites + 1 if is_unique else 0,
            marks=(sum(self._details[tag] for tag in _FAILURES) or 1) if told else None,
        )

    def _outcome(self, case: Element, told: list[str]) -> Outcome:
        if "todo" in self._details:  # Node's expected failure
            return Outcome.SKIPPED
        signs = [outcome_of(word) for word in (case.get("status"), case.get("result")) if word]
        signs += [Outcome.FAILED if tag in _FAILURES else Outcome.FLAKY for tag in told]
        if "skipped" in self._details:
            signs.append(Outcome.SKIPPED)
        return min(signs, key=_GRAVEST_FIRST.index) if signs else Outcome.PASSED

    def _is_class_or_package(self, root: Element) -> bool:
        if self._suites != 1 or root.get("name") == "pytest tests":
            return False
        if root.tag == "testsuites":
            return bool(re.search(r"\w/\w", self._last_suite))
        return bool(re.search(r"\w[./]\w", self._last_suite)) or self._classes == {self._last_suite}


def _suite_of(element: Element) -> Element:
    while element.tag not in _SUITES and element.parent:
        element = element.parent
    return element


def _suite_time(suite: Element) -> float | None:
    """It is seldom needed, so a strange one is no reason to refuse."""
    try:
        return suite.number("time")
    except InputError:
        return None


def _break_in(case: Element, result: Result) -> Break | None:
    """If the case stands in for tests that could not run."""
    if result.outcome is not Outcome.FAILED:
        return None
    if (result.suite, result.name) == ("pytest", "internal"):
        return Break("A run broke off with an error in pytest")
    if not result.name or any(map(_NOT_LOADED.fullmatch, (result.name, case.said.get("error", "")))):
        return not_loaded(result.suite or result.name)
    return None
