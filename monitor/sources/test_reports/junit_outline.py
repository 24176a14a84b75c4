"""Which tests a JUnit report holds, and whether its run was whole."""

import re
from xml.etree.ElementTree import Element

from monitor.tracking.event import TestRun
from monitor.tracking.suites import MAX_LISTED, digest, packed

NO_TESTS = "A run had no tests"

_MAX_MODULES, _MAX_UNLOADED = 4000, 20
# What pytest, Surefire and Go's tools put in place of tests that they could not load.
_NOT_LOADED = re.compile(r"collection failure|internal error|initializationError|\[(build|setup) failed\]")


def has_failed(case: Element) -> bool:
    return case.find("failure") is not None or case.find("error") is not None


def has_run(case: Element) -> bool:
    return has_failed(case) or case.find("skipped") is None


def outline(root: Element) -> TestRun | None:
    """None for a class or a package without tests, which some tools write a report for in every run."""
    cases = [case for case in root.iter("testcase") if has_run(case)]
    unloaded = [case.get("classname") or case.get("name", "") for case in cases if _stands_in(case)]
    unloaded += [suite.get("name", "") for suite in root.iter("testsuite") if _did_not_start(suite)]
    tests = [case for case in cases if case.get("name") and not _stands_in(case)]

    # pytest leaves the test that was running without a name.
    nameless = sum(not case.get("name") and not case.get("classname") for case in cases)

    if any((case.get("classname"), case.get("name")) == ("pytest", "internal") for case in cases):
        broken, unloaded = "A run broke off with an error in pytest", []
    elif unloaded:
        broken = f"A run could not load {unloaded[0][:200] or 'its tests'}"
    elif nameless == 1 or (nameless and tests):
        broken = "A run was interrupted"
    elif not cases:
        if _is_class_or_package(root):
            return None
        broken = NO_TESTS
    else:
        broken = None

    failed = sorted({_digest(case) for case in tests if has_failed(case)})[:MAX_LISTED]
    listed = [*failed, *sorted({_digest(case) for case in tests}.difference(failed))][:MAX_LISTED]
    classes = {case.get("classname", "")[:200] for case in tests}
    modules = {name[: dot.start()] for name in classes for dot in re.finditer(r"\.|$", name)}
    return TestRun(
        packed(listed),
        len(failed),
        packed(sorted(map(digest, modules))[:_MAX_MODULES]),
        broken,
        [name[:200] for name in unloaded[:_MAX_UNLOADED]],
    )


def _is_class_or_package(root: Element) -> bool:
    suites = list(root.iter("testsuite"))
    if len(suites) != 1 or root.get("name") == "pytest tests":
        return False
    name = suites[0].get("name", "")
    if root.tag == "testsuites":
        return bool(re.search(r"\w/\w", name))
    return bool(re.search(r"\w[./]\w", name)) or {case.get("classname") for case in root.iter("testcase")} == {name}


def _digest(case: Element) -> int:
    return digest(f"{case.get('classname', '')}::{case.get('name')}")


def _stands_in(case: Element) -> bool:
    if not has_failed(case):
        return False
    words = [case.get("name", ""), *(each.get("message", "") for each in case.findall("error"))]
    return not case.get("name") or any(_NOT_LOADED.fullmatch(each) for each in words)


def _did_not_start(suite: Element) -> bool:
    is_empty = suite.find("testcase") is None and suite.find("testsuite") is None
    return is_empty and any(suite.get(name, "0").strip("0. ") for name in ("failures", "errors"))
