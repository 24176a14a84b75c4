"""TRX, from `dotnet test --logger trx` and Visual Studio."""

import re
from collections.abc import Iterator

import msgspec

from monitor.errors import InputError
from monitor.sources.reading.spool import Spool
from monitor.sources.test_reports.document import Document
from monitor.sources.test_reports.elements import Element, elements
from monitor.sources.test_reports.results import Break, Entry, Outcome, Parent, Result, Suite, key_of, outcome_of
from monitor.sources.test_reports.values import moment

ROOT = r"TestRun(?![\w.:-])"

_DURATION = re.compile(r"(-?)(?:(\d{1,8})\.)?(\d{1,8}):(\d\d?):(\d\d?(?:[.,]\d+)?)")
# xUnit's adapter and the newer test platform log these as errors of the run, for any test that fails.
_ECHO = re.compile(r"\[FAIL\]\s*$|^\[xUnit\.net [\d:.]+\](?!.*(?:Failure|Catastrophic|FATAL))|indicates failure: '2'")
_WHOLE = ("", "Completed", "Passed", "Failed", "Warning", "Inconclusive")
_MAX_CLASSES_NAMED = 200_000
_DECODER = msgspec.msgpack.Decoder(list[tuple[int, Result | Parent]])


def read(document: Document) -> Iterator[Entry]:
    results, run = Spool(_DECODER), Suite(key=0)
    classes: dict[int, str] = {}  # they come after the results
    for element in elements(document):
        if element.is_in("Results", "InnerResults"):
            results.append((key_of(element.get("testId")), _result(element)))
            if element.get("outcome") in ("Aborted", "PassedButRunAborted"):
                yield Break("A run was aborted")
        elif element.tag == "TestMethod" and element.parent and len(classes) < _MAX_CLASSES_NAMED:
            classes[key_of(element.parent.get("id"))] = element.get("className").partition(",")[0][:200]
        elif element.tag == "Times":
            run.started = moment(element.get("start"))
        elif element.tag == "Counters" and element.is_in("ResultSummary"):
            run.failures = element.total("failed", "error", "timeout", "aborted")
        elif element.tag == "RunInfo" and outcome_of(element.get("outcome")) is Outcome.FAILED:
            run.has_failed, run.message = True, run.message or element.message
            if not _ECHO.search(element.message):
                yield Break(f"A run had an error: {element.message.strip()[:200]}")
        elif element.tag == "ResultSummary":
            run.has_failed |= element.get("outcome") == "Failed"
            if element.get("outcome") not in _WHOLE:
                yield Break(f"A run ended as {element.get('outcome')[:40]}")
    for test, result in results:
        result.suite = classes.get(test, "")
        yield result
    yield run


def _result(test: Element) -> Result | Parent:
    name, word, message = test.get("testName"), test.get("outcome"), test.said.get("Output", "")
    # The outcome is left out when it is the default, which is Error. A test that is pending never got its turn.
    outcome = Outcome.UNKNOWN if word == "Pending" else outcome_of(word or "Error")
    within = test.depth - 2 if test.is_in("InnerResults") else 0
    if "InnerResults" in test.said and outcome is not Outcome.UNKNOWN:
        return Parent("", name, int(outcome is Outcome.FAILED), _seconds(test), message, test.depth, within)
    return Result("", name, outcome, _seconds(test), message, within)


def _seconds(test: Element) -> float | None:
    if not (text := test.get("duration")):
        return None
    if not (match := _DURATION.fullmatch(text)):
        raise InputError(f'the test "{test.get("testName")[:200]}" has duration="{text[:60]}", not hh:mm:ss')
    days, hours, minutes, seconds = (float(each.replace(",", ".")) for each in match.groups("0")[1:])
    return (((days * 24 + hours) * 60 + minutes) * 60 + seconds) * (-1 if match[1] else 1)
