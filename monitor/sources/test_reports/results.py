"""What every format's reader yields.

Entries form a tree, but come one by one, each before the one it is `within`. A key may be used again once its
parent or suite has come, so depth will do for one.
"""

import re
from enum import Enum, auto

from msgspec import Struct
from xxhash import xxh3_64_intdigest

from monitor.tracking.event import MAX_MESSAGE


class Outcome(Enum):
    PASSED = auto()
    FLAKY = auto()
    """Passed on a retry."""
    FAILED = auto()
    SKIPPED = auto()
    UNKNOWN = auto()
    FAULT = auto()
    """An error outside any test: a failure, but no exposure."""


class Result(Struct, gc=False, tag=True):
    suite: str
    name: str
    outcome: Outcome
    seconds: float | None = None
    message: str = ""
    within: int = 0
    series: int = 0
    """Nonzero where no two tests can share a name. A name that comes again in a series may then be a retry."""
    marks: int | None = None
    """How many failures a header may have counted for it, if not simply one for failing."""


class Parent(Struct, gc=False, tag=True):
    """A test with subtests. Its failures and its time may be only theirs over again."""

    suite: str
    name: str
    failures: int
    seconds: float | None
    message: str
    key: int
    within: int


class Suite(Struct, gc=False, kw_only=True):
    """What a report says of some tests as a whole."""

    name: str = ""
    key: int
    within: int = 0
    failures: int | None = None
    """According to its header."""
    has_failed: bool = False
    message: str = ""
    seconds: float | None = None
    started: float | None = None
    is_cached: bool = False
    """Its tests did not run: the tool only repeated their earlier results."""
    may_be_empty: bool = False
    """The report is of one class or package, which some tools write in every run, tests or no tests."""


class Break(Struct, gc=False):
    """The run was not whole."""

    cause: str
    is_failure: bool = True
    """The run then has at least one."""
    unloaded: str | None = None


Entry = Result | Parent | Suite | Break

_WORDS = {
    word: outcome
    for outcome, words in {
        Outcome.PASSED: "pass passed ok success successful succeeded run completed warning passedbutrunaborted",
        Outcome.FLAKY: "flaky",
        Outcome.FAILED: "fail failed failure error errored broken crashed timeout timedout aborted cancelled canceled "
        "interrupted disconnected notrunnable invalid",
        Outcome.SKIPPED: "skip skipped ignored disabled notrun notexecuted suppressed filtered excluded untested "
        "inconclusive pending todo explicit",
    }.items()
    for word in words.split()
}


def outcome_of(word: str) -> Outcome:
    """
    >>> outcome_of("NOT_RUN").name, outcome_of("green").name
    ('SKIPPED', 'UNKNOWN')
    """
    return _WORDS.get(word.lower()) or _WORDS.get(re.sub(r"[\s_-]", "", word.lower()), Outcome.UNKNOWN)


def not_loaded(module: str) -> Break:
    return Break(f"A run could not load {module[:200] or 'its tests'}", unloaded=module[:200])


def key_of(text: str) -> int:
    return xxh3_64_intdigest(text.encode(errors="replace"))


def bounded(text: str) -> str:
    """Short enough to keep. Texts that differ still do."""
    return text if len(text) <= MAX_MESSAGE else f"{text[: MAX_MESSAGE - 20]}…{key_of(text):x}"
