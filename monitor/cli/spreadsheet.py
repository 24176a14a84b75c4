"""An export as CSV, for people.

A table cannot hold all that a replay needs, such as gaps and clock ticks, so a verdict from it could be a false accept.
Its first row is therefore a bare `mark`, which every reader of ours refuses.
"""

import codecs
import csv
from collections.abc import Iterable, Iterator
from typing import IO, Any

import msgspec

from monitor.errors import InputError

_COLUMNS = (
    *("component", "campaign", "type", "source", "exposure", "elapsed", "timestamp", "count", "retracted"),
    *("id", "signature", "severity", "message", "url", "select", "scope", "reason", "by"),
)
_NOTICE = "This table is for people. For check and send, export JSON Lines."
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def write_spreadsheet(lines: Iterable[bytes], key: dict[str, str], retracted: Iterator[int], out: IO[bytes]) -> None:
    """`retracted` has a flag for each event that has failures, oldest first."""
    writer = csv.writer(codecs.getwriter("utf-8")(out))

    def write(fields: dict[str, Any]) -> None:
        writer.writerow([_cell(fields.get(name)) for name in _COLUMNS])

    writer.writerow(_COLUMNS)
    write(key | {"type": "mark", "message": _NOTICE})
    for line in lines:
        event = {"campaign": "default", "type": "failure"} | msgspec.json.decode(line)
        if event["type"] == "failure" or (event["type"] == "interval" and event["count"]):
            if (flag := next(retracted, None)) is None:
                raise InputError("the campaign was deleted during the export")
            event |= {"count": event.get("count", 1), "retracted": bool(flag)}
        if event["type"] != "mark":
            write(event)


def _cell(value: object) -> str:
    """
    >>> [_cell(each) for each in ("=cmd()", " @x", "a-b", 1.5, True, None)]
    ["'=cmd()", "' @x", 'a-b', '1.5', 'true', '']
    """
    if not isinstance(value, str):
        return "" if value is None else msgspec.json.encode(value).decode()
    is_formula = value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value
