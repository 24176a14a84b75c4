"""Which tests a report holds, and whether its run was whole."""

import heapq
import re
from array import array

import numpy as np

from monitor.sources.test_reports.results import Break
from monitor.sources.test_reports.retries import Mask
from monitor.sources.test_reports.values import colourless
from monitor.tracking.event import TestRun
from monitor.tracking.suites import MAX_LISTED, digest, packed

NO_TESTS = "A run had no tests"

_MAX_MODULES, _MAX_UNLOADED = 4000, 20
_NAMELESS = 0
_UNSEEN = "tests that were never seen"
"""Stands for the module of a run that broke off before its first test, so that no other shard makes up for it."""


class Outline:
    def __init__(self) -> None:
        self._tests = array("I")
        self._parents: dict[bool, array[int]] = {False: array("I"), True: array("I")}
        """By whether they failed on their own."""
        self._modules: set[int] = set()
        self._suite: str | None = None
        self._cause: str | None = None
        self._unloaded: dict[str, None] = {}

    def add_test(self, suite: str, name: str) -> None:
        self._tests.append(digest(f"{suite}::{name}") if name else _NAMELESS)
        if name and suite != self._suite:
            self._suite, path = suite, suite[:200]
            self._modules.update(digest(path[: dot.start()]) for dot in re.finditer(r"\.|$", path))
            if len(self._modules) > 10 * _MAX_MODULES:
                self._modules = set(heapq.nsmallest(_MAX_MODULES, self._modules))

    def add_parent(self, suite: str, name: str, *, has_failed: bool) -> None:
        self._parents[has_failed].append(digest(f"{suite}::{name}"))

    def add_break(self, broken: Break) -> None:
        if self._cause is None or (broken.unloaded is not None and not self._unloaded):
            self._cause = colourless(broken.cause)
        if broken.unloaded is not None and len(self._unloaded) < _MAX_UNLOADED:
            self._unloaded[broken.unloaded] = None

    def finished(self, failed: Mask, *, may_be_empty: bool) -> TestRun | None:
        """`failed` has a place for each test that was added. None is for a class or a package without tests."""
        if not self._tests and not self._cause:
            return None if may_be_empty else TestRun(broken=NO_TESTS)
        tests = np.asarray(self._tests)
        red = np.setdiff1d(np.append(tests[failed], self._parents[True]), [_NAMELESS])[:MAX_LISTED]
        green = np.setdiff1d(np.append(tests, self._parents[False]), np.append(red, _NAMELESS))
        return TestRun(
            packed(np.append(red, green)[:MAX_LISTED].tolist()),
            len(red),
            packed(sorted(self._modules)[:_MAX_MODULES]),
            self._cause,
            list(self._unloaded) or ([] if self._tests else [_UNSEEN]),
        )
