"""The limits on a report, besides its size. Within them, reading takes under 800 MB."""

from monitor.errors import InputError

MAX_ENTRIES = 3_000_000
"""XML elements, lines or JSON objects."""
MAX_PIECE = 8 * 1024 * 1024
"""One XML tag or comment, or one test in CTRF. Of a longer line, only so much is read."""
MAX_DEPTH = 100
MAX_XML_NAMES = 500
MAX_ATTRIBUTES = 100
MAX_DEFAULTS = 200
MAX_OPEN = 50_000
"""Go tests that are running at once, or that have subtests."""
MAX_RECODED_BYTES = 64 * 1024 * 1024
"""Of CTRF that is not UTF-8."""

MAX_FILES = 200_000
MAX_KEPT_BYTES = 128 * 1024 * 1024
"""The names and messages that are kept from a folder's reports."""


def within(limit: int, amount: int, what: str) -> None:
    if amount > limit:
        raise InputError(f"has over {limit:,} {what}, which is the limit")
