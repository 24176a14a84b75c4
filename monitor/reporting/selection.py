"""Which components a release is made of, as a question names them."""

import fnmatch
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

_LABEL = re.compile(r"([a-zA-Z][a-zA-Z0-9_]*)[=:](.*)", re.DOTALL)


class Label(NamedTuple):
    name: str
    value: str

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """
        >>> Label.parse("team=a=b"), Label.parse("team")
        (Label(name='team', value='a=b'), None)
        """
        found = _LABEL.fullmatch(text)
        return cls(found[1], found[2]) if found else None

    def is_among(self, labels: Mapping[str, str]) -> bool:
        return labels.get(self.name) == self.value

    def __str__(self) -> str:
        return f"{self.name}={self.value}"


class Selection(NamedTuple):
    """The names are always in. Labels and exceptions narrow only what is searched for."""

    campaign: str
    names: tuple[str, ...] = ()
    patterns: tuple[str, ...] = ()
    labels: tuple[Label, ...] = ()
    exceptions: tuple[str, ...] = ()

    @property
    def searches(self) -> bool:
        """Its members depend on what has reported. Without a pattern, the whole fleet is searched."""
        return bool(self.patterns or self.labels or not self.names)

    def admits(self, labels: Mapping[str, str]) -> bool:
        """Of several values for one label, any will do."""
        met = {label.name for label in self.labels if label.is_among(labels)}
        return all(label.name in met for label in self.labels)


def is_pattern(text: str) -> bool:
    return "*" in text or "?" in text


def matching(pattern: str, names: Iterable[str]) -> set[str]:
    """Brackets stand for themselves, since tests are named like `test_pay[visa]`.

    >>> sorted(matching("t[*]", ["t[a]", "t*", "ta"])), matching("t[a]", ["ta"])
    (['t[a]'], set())
    """
    return set(filter(re.compile(fnmatch.translate(pattern.replace("[", "[[]"))).match, names))
