"""JUnit XML, as pytest, Maven Surefire and Go's tools write it. Each report is one counted interval."""

import hashlib
import math
import re
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from monitor.errors import InputError
from monitor.sources.reading.contents import Events, Part
from monitor.sources.reading.hints import Hints
from monitor.sources.test_reports.junit_outline import NO_TESTS, has_failed, has_run, outline
from monitor.tracking.decoding import from_mapping
from monitor.tracking.event import TestRun
from monitor.wording import counted


class NotJUnitError(InputError):
    pass


class Run(NamedTuple):
    name: str
    started: float | None
    tests: int
    failures: int
    seconds: float
    digest: str
    outline: TestRun | None


def read_run(raw: bytes | str, name: str) -> Run:
    encoded = raw.encode() if isinstance(raw, str) else raw
    if b"<!ENTITY" in encoded and re.match(rb"\W*(<\?.*?\?>|<!--.*?-->|\s)*+<!DOCTYPE", encoded, re.DOTALL):
        raise InputError("declares XML entities, which a JUnit report has no need of")
    try:
        root = ElementTree.fromstring(raw.strip())
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"is not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("testsuites", "testsuite"):
        raise NotJUnitError(f"is XML, but its root is <{root.tag}>, not JUnit's <testsuites> or <testsuite>")

    totals = [_totals(suite) for suite in root.iter() if suite.tag in ("testsuites", "testsuite")]
    tests, failures, seconds = (math.fsum(column) for column in zip(*totals, strict=True))
    # From the elements, not the bytes, so that the same report with other line ends is still the same.
    content = repr([(element.tag, sorted(element.items())) for element in root.iter()])
    return Run(
        name,
        _started(root),
        int(tests),
        int(failures),
        seconds,
        hashlib.sha256(content.encode()).hexdigest()[:32],
        outline(root),
    )


def junit_part(runs: list[Run], name: str, hints: Hints) -> Part:
    """`elapsed` lets runs that are sent one by one add up, and the id makes a second sending harmless."""
    if all(run.started is not None for run in runs):
        runs = sorted(runs, key=lambda run: run.started or 0.0)
    by_time = hints.test_exposure == "time"
    if by_time and any(run.tests for run in runs) and not any(run.seconds for run in runs):
        raise InputError(f"{name}: the tests have no times; count tests as the exposure with --junit-exposure tests")
    names = {"component": "tests", "type": "interval"}  # not the file's name, which may differ from run to run
    if Path(name).is_dir() and not any(run.outline for run in runs):  # one class may have no tests, but not all
        runs = [*runs[:-1], runs[-1]._replace(started=None, outline=TestRun(broken=NO_TESTS))]
    events = Events()
    for run in runs:
        own_id = f"{hints.run_id or 'junit'}/{run.digest}"
        fields = [{"count": run.failures, "elapsed": run.seconds if by_time else run.tests, "id": own_id}]
        if run.outline and run.outline.broken and run.started is None and not hints.run_id:
            # An earlier run may have left the very same report, so the news also goes in an event that counts nothing.
            fields.append({"count": 0, "elapsed": 0, "id": f"{own_id}/{_writing(Path(name), run)}"})
        for each in fields:
            events.add(run.name, from_mapping(names | each | {"test_run": run.outline}))
    how = (
        f"JUnit XML, {counted(len(runs), 'report')} with {counted(sum(run.tests for run in runs), 'test')} run; "
        f"exposure is {'test time, in s' if by_time else 'the number of tests'}"
    )
    if copies := len(runs) - len({run.digest for run in runs}):
        how += f"; {counted(copies, 'report')} identical to another, and counted once"
    return Part(name, events, how, "s" if by_time else "tests")


def _writing(given: Path, run: Run) -> str:
    """Tells a file that was written anew from one that is only sent again."""
    path = given / run.name if given.is_dir() else given
    try:
        mark = (str(path.resolve()), path.stat().st_mtime_ns)
    except OSError:  # standard input
        mark = ("", time.time_ns())
    return hashlib.sha256(ascii(mark).encode()).hexdigest()[:16]


def _totals(suite: ElementTree.Element) -> tuple[int, int, float]:
    """Tests run, failures and seconds, of the suite's own cases."""
    cases = suite.findall("testcase")
    if not cases and suite.find("testsuite") is None:  # a suite that could not even start
        return 0, int(_number(suite, "failures") + _number(suite, "errors")), 0.0
    ran = [(case, case.get("name", "")) for case in cases if has_run(case)]
    # Go lists a test beside its subtests, "TestA" and "TestA/b". The parent includes their time and their failures.
    names = {name for _, name in ran}
    parents = {parent for _, name in ran for parent in _ancestors(name)}
    explained = {parent for case, name in ran if has_failed(case) for parent in _ancestors(name)}
    return (
        sum(name not in parents for _, name in ran),
        sum(has_failed(case) and name not in explained for case, name in ran),
        math.fsum(_number(case, "time") for case, name in ran if names.isdisjoint(_ancestors(name))),
    )


def _ancestors(name: str) -> list[str]:
    return [name[: slash.start()] for slash in re.finditer("/", name[:1000])]


def _number(element: ElementTree.Element, attribute: str) -> float:
    text = element.get(attribute) or "0"
    with suppress(ValueError):  # Surefire writes 1,234.5, and some locales 0,5
        value = float(text.replace(",", "") if "." in text else text.replace(",", "."))
        if 0 <= value < math.inf:
            return value
    raise InputError(
        f'<{element.tag} name="{element.get("name", "")}"> has {attribute}="{text}", which is not a number'
    )


def _started(root: ElementTree.Element) -> float | None:
    for element in root.iter():
        with suppress(ValueError):
            moment = datetime.fromisoformat(element.get("timestamp", ""))
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    return None
