"""Names that are nearly the same. In events they stay apart, which splits a campaign and flatters each half."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

from xxhash import xxh3_64_intdigest

from monitor.tracking.event import Key

_NAMED = 3


def likeness(key: Key) -> int:
    """Twins share it. It is stored, so it must never change.

    >>> likeness(("checkout", "rc1")) == likeness(("Checkout ", "RC1")) != likeness(("checkout", "rc2"))
    True
    """
    return xxh3_64_intdigest("\0".join(map(_folded, key)).encode()) >> 1


def twins_among(keys: Iterable[Key]) -> dict[Key, list[Key]]:
    """For each campaign that has twins, a few of them."""
    families = defaultdict(list)
    for key in keys:
        families[likeness(key)].append(key)
    return {
        key: [other for other in family[: _NAMED + 1] if other != key][:_NAMED]
        for family in families.values()
        if len(family) > 1
        for key in family
    }


def twin_warning(key: Key, twins: Sequence[Key]) -> str:
    def spelt(names: Key) -> str:
        looks_alike = len({unicodedata.normalize("NFC", "".join(each)) for each in (key, *twins)}) <= len(twins)
        shown = [ascii(name)[1:-1] if looks_alike else name for name in names]
        return " / ".join(f'"{name}"' for name in shown[: 1 if names[1] == "default" else 2])

    return (
        f"The name {spelt(key)} is nearly {' and '.join(map(spelt, twins))}. Each is judged on its own events, "
        "so failures may be missing here; send them all under one name."
    )


def _folded(name: str) -> str:
    if not name.isascii():
        name = "".join(each for each in unicodedata.normalize("NFKC", name) if unicodedata.category(each) != "Cf")
    return " ".join(name.casefold().split())
