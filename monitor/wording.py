"""Numbers and names as they appear in sentences."""

import difflib
from collections.abc import Iterable


def number(value: float) -> str:
    """
    >>> [number(x) for x in (88682.4, 342.0, 12.3456, 0.0000342, 2e15)]
    ['88,682', '342', '12.35', '3.42e-05', '2e+15']
    """
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def amount(value: float, unit: str) -> str:
    return f"{number(value)} {unit}" if unit else number(value)


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def counted(count: int, noun: str = "failure") -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def span(seconds: float) -> str:
    """
    >>> span(45), span(5400), span(259200)
    ('45 s', '90 min', '3 d')
    """
    for size, unit in ((86400, "d"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot forge a log line or steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def suggestion(wrong: str, right: Iterable[str]) -> str:
    """
    >>> suggestion("mtfb", ["mtbf", "ratio"])
    'did you mean "mtbf"?'
    """
    names = list(right)
    close = difflib.get_close_matches(wrong.lower(), names, n=1)
    return f'did you mean "{close[0]}"?' if close else f"choose from {', '.join(names)}"
