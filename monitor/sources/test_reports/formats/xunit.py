"""xUnit.net's own XML, in both its versions."""

from collections.abc import Iterator

from monitor.sources.test_reports.document import Document
from monitor.sources.test_reports.elements import elements
from monitor.sources.test_reports.results import Break, Entry, Outcome, Result, Suite, outcome_of
from monitor.sources.test_reports.values import moment

# Maven and Windows have files of their own that are an <assembly>.
ROOT = r"assemblies(?![\w.:-])|assembly\s[^>]*\b(?:total|run-date)="


def read(document: Document) -> Iterator[Entry]:
    for element in elements(document):
        name, within = element.get("name"), element.depth - 1
        if element.tag == "test":
            outcome, message = outcome_of(element.get("result")), element.said.get("failure", "")
            yield Result(element.get("type"), name, outcome, element.number("time"), message, within)
        elif element.tag == "error" and element.is_in("errors"):
            kind, message = element.get("type"), element.said.get("failure", "")
            yield Result("", name or kind, Outcome.FAULT, message=message, within=within - 1)
            if not kind.endswith("cleanup"):
                yield Break("A run broke off with an error in xUnit.net")
        elif element.tag == "failure" and element.parent and element.is_in("class"):
            yield Result("", element.parent.get("name"), Outcome.FAULT, message=element.message, within=within)
        elif element.tag in ("assembly", "collection", "class"):
            yield Suite(
                name=name,
                key=element.depth,
                within=within,
                failures=element.total("failed", "errors"),
                seconds=element.number("time"),
                started=moment(element.get("start-rtf") or f"{element.get('run-date')} {element.get('run-time')}"),
            )
