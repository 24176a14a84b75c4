"""Splits a request or a file into its events: one object, an array of them, or JSON Lines.

The pieces come one by one and are not parsed, so a body of tiny ones takes no more memory than any other.
"""

import codecs
import json
import re
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

from monitor.errors import EventError

_DEEPEST = 64
_EXPLAINED_UP_TO = 1024 * 1024

_STRING = rb'"(?:[^"\\]++|\\.)*+"'
_INSIDE = reduce(lambda inner, _: rb'(?:[^]["{}]++|%s|[{\[]%s[]}])*+' % (_STRING, inner), range(_DEEPEST), b"")
_ITEM = re.compile(rb'\s*+([{\[]%s[]}]|%s|[^]["{},\s]++)\s*+' % (_INSIDE, _STRING), re.DOTALL)
_OPENING, _CLOSING = re.compile(rb"\s*+\["), re.compile(rb"\s*+\]\s*+\Z")
_WRAPPED = re.compile(rb"\s*+\{[^\r\n]*+(?<!\})[\r\n]")
_LINE = re.compile(rb"\S[^\r\n]*+")


class Piece(NamedTuple):
    number: int
    """Of its line, or its place in the array."""
    end: int
    message: bytes


def split_events(body: bytes) -> tuple[str, Iterator[Piece]]:
    """Returns what the pieces are called, and the pieces. A broken array raises `EventError` where it breaks.

    >>> noun, pieces = split_events(b'[{"a": 1}, 2]')
    >>> noun, [each.message for each in pieces]
    ('event', [b'{"a": 1}', b'2'])
    """
    start = len(codecs.BOM_UTF8) * body.startswith(codecs.BOM_UTF8)
    if opening := _OPENING.match(body, start):
        return "event", _items(body, opening.end(), _CLOSING)
    if _WRAPPED.match(body, start) and _are_objects(body, start):
        return "event", _items(body, start, re.compile(rb"\Z"))
    return "line", _lines(body, start)


def _are_objects(body: bytes, at: int) -> bool:
    """Whether it is objects that are spread over several lines, with commas between them."""
    while (item := _ITEM.match(body, at)) and body[item.start(1)] == ord("{"):
        at = item.end() + 1
        if not body.startswith(b",", item.end()):
            return item.end() == len(body)
    return False


def _lines(body: bytes, start: int) -> Iterator[Piece]:
    number, line_end = 1, b"\n" if b"\n" in body else b"\r"
    for line in _LINE.finditer(body, start):
        number += body.count(line_end, start, line.start())
        start = line.end()
        yield Piece(number, start, line[0])


def _items(body: bytes, at: int, closing: re.Pattern[bytes]) -> Iterator[Piece]:
    if closing.match(body, at):
        return
    number = 0
    while item := _ITEM.match(body, at):
        number, at = number + 1, item.end()
        yield Piece(number, at, item[1])
        if closing.match(body, at):
            return
        if not body.startswith(b",", at):
            break
        at += 1
    raise _broken(body, at)


def _broken(body: bytes, at: int) -> EventError:
    try:
        if len(body) <= _EXPLAINED_UP_TO:
            json.loads(body.decode("utf-8-sig", "replace"))
    except json.JSONDecodeError as error:
        return EventError(f"not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}")
    except (ValueError, RecursionError):
        pass
    line = body.count(b"\n", 0, at) + 1
    return EventError(f"not valid JSON from line {line}, byte {at + 1}: it is cut off, malformed or nested too deep")
