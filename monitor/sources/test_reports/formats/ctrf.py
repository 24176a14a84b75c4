"""CTRF, the Common Test Report Format. Its times are in milliseconds."""

from collections.abc import Iterator
from typing import Generic, TypeVar

import msgspec
from msgspec import Raw, Struct

from monitor.errors import InputError
from monitor.sources.test_reports.document import Document
from monitor.sources.test_reports.limits import MAX_PIECE, within
from monitor.sources.test_reports.results import Break, Entry, Outcome, Result, Suite, outcome_of

# Early reports do not name their format. One of our own events has a component.
OPENING = (
    r'(?s)\{(?:(?:(?!"component").)*?"reportFormat"\s*:\s*"CTRF"'
    r'|(?>(?:(?!"component").)*?"results"\s*:\s*\{)(?=.*"tests"\s*:\s*\[)(?=.*"(?:tool"\s*:\s*\{|status"\s*:)))'
)

Test = TypeVar("Test")


class _Summary(Struct):
    tests: int = 0
    failed: int | None = None
    start: float | None = None


class _Results(Struct, Generic[Test]):
    tests: list[Test]
    summary: _Summary = msgspec.field(default_factory=_Summary)


class _Report(Struct, Generic[Test]):
    results: _Results[Test]


class _AnyObject(Struct, gc=False):
    pass


class _Attempt(Struct, gc=False):
    duration: float | None = None
    message: str | None = None


class _Test(_Attempt, rename="camel"):
    name: str = ""
    status: str = ""
    raw_status: str | None = None
    suite: str | list[str] | None = None
    file_path: str | None = None
    trace: str | None = None
    flaky: bool | None = None
    retries: int | None = None
    retry_attempts: list[_Attempt] | None = None


_decode_test = msgspec.json.Decoder(_Test, strict=False).decode


def read(document: Document) -> Iterator[Entry]:
    document.limit_entries("JSON objects", b"{")
    text = document.utf8()
    try:
        msgspec.json.decode(text, type=_Report[_AnyObject], strict=False)  # so the tests are no more than the objects
        results = msgspec.json.decode(text, type=_Report[Raw], strict=False).results
        within(MAX_PIECE, max(map(len, results.tests), default=0), "bytes in one test")
        for done, each in enumerate(results.tests):
            if not done % 10_000:
                document.progress(done / len(results.tests))
            yield _result(_decode_test(str(each, errors="backslashreplace")))
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"is not valid CTRF: {error}") from None
    summary = results.summary
    if summary.tests > len(results.tests):
        yield Break(f"A run's report lists only {len(results.tests):,} of its tests", is_failure=False)
    yield Suite(key=0, failures=summary.failed, started=summary.start / 1000 if summary.start else None)


def _result(test: _Test) -> Result:
    outcome, earlier = outcome_of(test.status), test.retry_attempts or []
    if outcome is Outcome.UNKNOWN and (raw := outcome_of(test.raw_status or "")) is not Outcome.PASSED:
        outcome = raw
    if outcome is Outcome.PASSED and (test.flaky or test.retries or earlier):
        outcome = Outcome.FLAKY
    attempts = [test, *earlier]
    seconds = None if test.duration is None else sum(each.duration or 0 for each in attempts) / 1000
    message = next((each.message for each in attempts if each.message), test.trace or "")
    suite = " > ".join(test.suite) if isinstance(test.suite, list) else test.suite
    return Result(suite or test.file_path or "", test.name, outcome, seconds, message)
