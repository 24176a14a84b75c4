"""The names and messages of what failed, as far as an event has room for them."""

from bisect import bisect_right
from collections import Counter
from itertools import accumulate

import msgspec
from msgspec import structs

from monitor.sources.test_reports.retries import Mask
from monitor.sources.test_reports.values import colourless
from monitor.tracking.event import MAX_COUNT, MAX_MESSAGE, MAX_PORTIONS, MAX_TEXT, Portion

_MAX_KEPT = 5 * MAX_PORTIONS  # since some may be forgiven, or be alike
_SHORTER = (MAX_MESSAGE, 500, 200, 80, 0)


class Failures:
    def __init__(self) -> None:
        self.others = 0
        """How many are not those of a test that ran."""
        self._kept: list[tuple[int | None, Portion]] = []

    def add_attempt(self, number: int, suite: str, name: str, message: str) -> None:
        self._keep(number, 1, suite, name, message)

    def add_other(self, count: int, suite: str, name: str, message: str) -> None:
        self.others += count
        self._keep(None, count, suite, name, message)

    def portions(self, counted: Mask) -> list[Portion]:
        """One for each name. `counted` says which attempts are failures after all."""
        counts: Counter[str | None] = Counter()
        firsts: dict[str | None, Portion] = {}
        for attempt, portion in self._kept:
            if attempt is None or counted[attempt]:
                counts[portion.signature] += portion.count
                firsts.setdefault(portion.signature, portion)
        return [structs.replace(each, count=counts[name]) for name, each in firsts.items()][:MAX_PORTIONS]

    def _keep(self, attempt: int | None, count: int, suite: str, name: str, message: str) -> None:
        if len(self._kept) < _MAX_KEPT:
            signature = name if suite in name else f"{suite}.{name}" if name else suite
            self._kept.append((attempt, Portion(count, _tidy(signature, MAX_TEXT), _tidy(message, MAX_MESSAGE))))


def fitted(portions: list[Portion], room: int) -> list[Portion]:
    """Within `room` bytes of JSON and the count of one event. Messages are shortened before any name is left out."""
    portions = portions[: bisect_right(list(accumulate(each.count for each in portions)), MAX_COUNT)]
    ends: list[int] = []
    for length in _SHORTER:
        portions = [structs.replace(each, message=_cut(each.message, length)) for each in portions]
        ends = list(accumulate(len(msgspec.json.encode(each)) + 1 for each in portions))
        if not ends or ends[-1] <= room:
            break
    return portions[: bisect_right(ends, room)]


def _tidy(text: str, length: int) -> str | None:
    return _cut(colourless(text[: 2 * length]).strip().encode(errors="replace").decode(), length)


def _cut(text: str | None, length: int) -> str | None:
    if not text or not length:
        return None
    return text if len(text) <= length else text[: length - 1] + "…"
