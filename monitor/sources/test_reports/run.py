"""One report, read and counted."""

from pathlib import Path
from sys import getsizeof
from typing import NamedTuple

from monitor.sources.reading.hints import Hints
from monitor.sources.test_reports.counting import Count, count
from monitor.sources.test_reports.document import Document
from monitor.sources.test_reports.formats.table import Format
from monitor.sources.test_reports.limits import MAX_ENTRIES, within


class Run(NamedTuple):
    name: str
    path: Path
    format: Format
    digest: str
    counted: Count

    @property
    def is_broken(self) -> bool:
        return bool(self.counted.outline and self.counted.outline.broken)

    @property
    def size(self) -> int:
        """About how many bytes it keeps in memory."""
        outline = self.counted.outline
        texts = [text for each in self.counted.breakdown for text in (each.signature, each.message)]
        listed = [outline.tests, outline.modules, outline.broken, *outline.unloaded] if outline else []
        return sum(map(getsizeof, [*texts, *listed, *self.counted.breakdown])) + 80 * len(self.counted.prints)


def read_run(document: Document, kind: Format, name: str, path: Path, hints: Hints) -> Run:
    counted = count(kind.read(document), count_retries=hints.count_retries)
    within(MAX_ENTRIES, counted.failures, "failures")
    return Run(name, path, kind, document.identity.hexdigest()[:32], counted)
