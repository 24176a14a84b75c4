"""Numbers, times and messages, as test tools write them."""

import re
from contextlib import suppress
from datetime import UTC, datetime

_UNSTATED = frozenset(("", "nan", "null", "none", "undefined", "n/a"))
# The escape character, also as `elements`, pytest, Surefire and others spell it out.
_COLOUR = re.compile(r"(?:[\x1b␛\ufffd]|&?#x1[bB];?|&(?:amp)?#27;|\\u001[bB]|\\x1[bB])\[[0-9;?]*[A-Za-z]")


def number(text: str) -> float | None:
    """Raises `ValueError`.

    >>> [number(each) for each in ("1,204.5", "1.204,5", "0,5", "2s", "NaN")]
    [1204.5, 1204.5, 0.5, 2.0, None]
    """
    if (text := text.strip().lower()) in _UNSTATED:
        return None
    if "," in text:
        text = text.replace(",", "") if text.rfind(".") > text.rfind(",") else text.replace(".", "").replace(",", ".")
    if not abs(value := float(text.removesuffix("s"))) < 1e100:
        raise ValueError(text)
    return value


def moment(text: str) -> float | None:
    """In seconds since 1970. Go writes the year 1 for none."""
    with suppress(ValueError, OverflowError):
        stated = datetime.fromisoformat(text)
        if (seconds := (stated if stated.tzinfo else stated.replace(tzinfo=UTC)).timestamp()) > 0:
            return seconds
    return None


def colourless(text: str) -> str:
    r"""
    >>> colourless("\x1b[31mexpected#x1B[0m [2m]")
    'expected [2m]'
    """
    return _COLOUR.sub("", text)
