"""`go test -json`, as `go doc test2json` describes it. Packages are interleaved, and a subtest ends before its test."""

import re
from collections.abc import Iterator

import msgspec
from msgspec import Struct

from monitor.sources.test_reports.document import Document
from monitor.sources.test_reports.formats.go_names import PANIC, PANICKED, ancestors, unframed
from monitor.sources.test_reports.limits import MAX_OPEN, within
from monitor.sources.test_reports.results import Break, Entry, Outcome, Parent, Result, Suite, key_of, outcome_of
from monitor.sources.test_reports.values import moment

# The compiler's errors may come first. One of our own events has a component.
OPENING = (
    r'(?:[^{\[\n].*+\n|\n)*+\{(?!.*"component"\s*:)(?=.*"(?:Package|ImportPath|Test)"\s*:)'
    r'.*"Action"\s*:\s*"(?:start|run|output|pass|fail|skip|build-\w+)"'
)

_ENDS = ("pass", "fail", "skip")
_NOT_BUILT = re.compile(r"FAIL\s+(\S+) \[(?:build|setup) failed\]")
_CACHED = re.compile(r"ok\s+\S+\s+\(cached\)")
_KEPT = 400


class _Line(Struct, gc=False, rename="pascal"):
    action: str
    time: str = ""
    package: str = ""
    test: str = ""
    elapsed: float | None = None
    output: str = ""
    import_path: str = ""
    failed_build: str = ""


class _Running(Struct, gc=False):
    """A test or a package."""

    name: str
    key: int
    within: int = 0
    output: str = ""
    has_subtests: bool = False


class _Package(_Running):
    started: float | None = None
    has_panicked: bool = False
    is_cached: bool = False
    tests: dict[int, _Running] = {}
    is_repeating: bool = False
    """A test has run twice in one process, as with -count. A retry is a process of its own."""
    failed: set[int] = set()


_decode = msgspec.json.Decoder(_Line).decode


def read(document: Document) -> Iterator[Entry]:
    reader = _Reader()
    for text in document.lines():
        if text.startswith("{"):
            try:
                line = _decode(text)
            except (ValueError, RecursionError):
                yield Break("A run's report is cut off or garbled")
            else:
                yield from reader.take(line)
        elif match := _NOT_BUILT.match(text):  # before Go 1.24, this was not JSON
            yield Suite(name=match[1][:_KEPT], key=key_of(match[1]), has_failed=True, message=text[:_KEPT])
    for package in list(reader.packages.values()):
        yield from reader.end(package, None)


class _Reader:
    def __init__(self) -> None:
        self.packages: dict[int, _Package] = {}
        self._open = 0
        self._build = _Running("", 0)
        """The last one that the compiler spoke of."""

    def take(self, line: _Line) -> Iterator[Entry]:
        if line.action.startswith("build-"):
            yield from self._built(line)
            return
        key = key_of(line.package)
        if line.action == "start" and key in self.packages:
            yield from self.end(self.packages[key], None)
        if key not in self.packages:
            self.packages[key] = _Package(line.package[:_KEPT], key, started=moment(line.time))
            self._opened()
        package = self.packages[key]
        if line.action == "output":
            package.has_panicked |= bool(PANIC.match(line.output))
            package.is_cached |= not line.test and bool(_CACHED.match(line.output))
            speaker = package.tests.get(_key(package, line.test), package)
            if len(speaker.output) < _KEPT:
                speaker.output = (speaker.output + unframed(line.output))[:_KEPT]
        elif line.action == "run":
            if _key(package, line.test) in package.tests and not line.test.startswith("Benchmark"):
                yield Break("A run was interrupted")
            self._running(package, line.test)
        elif line.action in _ENDS:
            if line.failed_build and line.failed_build == self._build.name:
                package.output = self._build.output
            yield from [self._ended(package, line)] if line.test else self.end(package, line)

    def end(self, package: _Package, line: _Line | None) -> Iterator[Entry]:
        """`line` is None if the package never ended."""
        has_passed = line is not None and line.action != "fail"
        self._open -= 1 + len(self.packages.pop(package.key).tests)
        if package.has_panicked and not has_passed:
            yield Break(PANICKED)
        # A benchmark that passes has no end.
        unended = [test for test in package.tests.values() if not (has_passed and test.name.startswith("Benchmark"))]
        if unended or line is None:
            yield Break("A run was interrupted", is_failure=not has_passed)
        for test in reversed(unended):
            yield _entry(package, test, Outcome.UNKNOWN if has_passed else Outcome.FAILED, None)
        yield Suite(
            name=package.name,
            key=package.key,
            has_failed=not has_passed,
            message=package.output,
            seconds=line.elapsed if line else None,
            started=package.started,
            is_cached=package.is_cached,
        )

    def _built(self, line: _Line) -> Iterator[Break]:
        if line.import_path != self._build.name:
            self._build = _Running(line.import_path, 0)
        self._build.output = (self._build.output + line.output)[:_KEPT]
        if line.action == "build-fail":  # the package's own failure follows, unless the report is cut off
            yield Break(f"A run could not build {line.import_path.partition(' ')[0][:200]}")

    def _running(self, package: _Package, name: str) -> _Running:
        if (key := _key(package, name)) not in package.tests:
            above = (package.tests.get(_key(package, each)) for each in ancestors(name))
            parent = next(filter(None, above), package)
            parent.has_subtests = True
            package.tests[key] = _Running(name[:_KEPT], key, parent.key)
            self._opened()
        return package.tests[key]

    def _ended(self, package: _Package, line: _Line) -> Entry:
        test = package.tests.pop(self._running(package, line.test).key)
        test.name = line.test
        self._open -= 1
        package.is_repeating |= test.key in package.failed
        if line.action == "fail" and len(package.failed) < MAX_OPEN:
            package.failed.add(test.key)
        return _entry(package, test, outcome_of(line.action), line.elapsed)

    def _opened(self) -> None:
        self._open += 1
        within(MAX_OPEN, self._open, "Go tests running at once")


def _key(package: _Package, test: str) -> int:
    return key_of(f"{package.key} {test}")


def _entry(package: _Package, test: _Running, outcome: Outcome, seconds: float | None) -> Entry:
    if test.has_subtests:
        failures = int(outcome is Outcome.FAILED)
        return Parent(package.name, test.name, failures, seconds, test.output, test.key, test.within)
    series = 0 if package.is_repeating else package.key
    return Result(package.name, test.name, outcome, seconds, test.output, test.within, series)
