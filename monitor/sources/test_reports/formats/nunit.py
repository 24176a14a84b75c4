"""NUnit 2 and 3. They name things differently, but have the same tree of suites and cases."""

from collections.abc import Iterator

from monitor.sources.test_reports.document import Document
from monitor.sources.test_reports.elements import Element, elements
from monitor.sources.test_reports.results import Break, Entry, Outcome, Result, Suite, outcome_of
from monitor.sources.test_reports.values import moment

ROOT = r"test-(?:run|results)(?![\w.:-])|test-suite\s[^>]*\bresult="

_SUITES = ("test-suite", "test-run", "test-results")


def read(document: Document) -> Iterator[Entry]:
    for element in elements(document):
        if element.tag != "test-case" and element.tag not in _SUITES:
            continue
        if "Cancelled" in (element.get("label"), element.get("result")):
            yield Break("A run was cancelled")
        if element.tag == "test-case":
            suite = element.get("classname")
            yield Result(suite, _name(element), _outcome(element), _seconds(element), _why(element), _within(element))
        else:
            yield from _suite(element)


def _suite(suite: Element) -> Iterator[Entry]:
    has_failed = _outcome(suite) is Outcome.FAILED
    # Tests fail with their set-up, but a tear-down comes after they have passed.
    if has_failed and (suite.get("site") == "TearDown" or "TearDown : " in _why(suite)):
        yield Result("", _name(suite), Outcome.FAULT, message=_why(suite), within=suite.depth, marks=0)
    elif has_failed and suite.get("site") == "SetUp":
        yield Break(f"A run could not set up {_name(suite)[:200]}")
    is_summary = suite.tag == "test-results"  # whose time is that of the day
    yield Suite(
        name=_name(suite),
        key=suite.depth,
        within=_within(suite),
        failures=suite.total("failures", "errors") if is_summary else suite.total("failed"),
        has_failed=has_failed,
        message=_why(suite),
        seconds=None if is_summary else _seconds(suite),
        started=moment(f"{suite.get('date')} {suite.get('time')}" if is_summary else suite.get("start-time")),
    )


def _outcome(element: Element) -> Outcome:
    outcome, success = outcome_of(element.get("result")), element.get("success").lower()
    if "Invalid" in (element.get("label"), element.get("result")) or element.get("result") == "NotRunnable":
        return Outcome.FAILED
    if element.get("executed").lower() == "false" and outcome is not Outcome.FAILED:
        return Outcome.SKIPPED
    if not element.get("result"):  # before NUnit 2.5
        return {"true": Outcome.PASSED, "false": Outcome.FAILED}.get(success, Outcome.UNKNOWN)
    return outcome


def _name(element: Element) -> str:
    return element.get("fullname") or element.get("name")


def _why(element: Element) -> str:
    return element.said.get("failure") or element.said.get("reason", "")


def _seconds(element: Element) -> float | None:
    return element.number("duration" if "duration" in element.attributes else "time")


def _within(element: Element) -> int:
    return element.depth - (2 if element.is_in("results") else 1)
