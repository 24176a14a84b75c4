"""The formats, and how each is told by its content."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from monitor.sources.test_reports.document import Document
from monitor.sources.test_reports.elements import root_of
from monitor.sources.test_reports.formats import ctrf, go_json, junit, nunit, tap, trx, xunit
from monitor.sources.test_reports.results import Entry


class Format(NamedTuple):
    name: str
    read: Callable[[Document], Iterator[Entry]]
    opening: str
    """Matches the root's name and attributes, or else the start of the text."""
    is_xml: bool = False


JUNIT = Format("JUnit XML", junit.read, junit.ROOT, is_xml=True)
TAP = Format("TAP", tap.read, tap.OPENING)
FORMATS = (
    JUNIT,
    Format("TRX", trx.read, trx.ROOT, is_xml=True),
    Format("NUnit", nunit.read, nunit.ROOT, is_xml=True),
    Format("xUnit.net", xunit.read, xunit.ROOT, is_xml=True),
    Format("go test -json", go_json.read, go_json.OPENING),
    Format("CTRF", ctrf.read, ctrf.OPENING),
    TAP,
)
NAMES = ", ".join(each.name for each in FORMATS)


def format_of(head: str) -> Format | None:
    root = root_of(head)
    fitting = (each for each in FORMATS if each.is_xml == (root is not None) and re.match(each.opening, root or head))
    return next(fitting, None)
