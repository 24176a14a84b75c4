"""Splits a request or a file into its events: one object, an array of them, or JSON Lines."""

import codecs
import json

import msgspec

from monitor.errors import EventError

_decode_array = msgspec.json.Decoder(list[msgspec.Raw]).decode


def split_events(body: bytes) -> tuple[str, list[bytes]]:
    """Returns what the pieces are called, and the pieces. Blank lines stay, so that their numbers hold.

    >>> split_events(b'[{"a": 1}, 2]')
    ('event', [b'{"a": 1}', b'2'])
    """
    body = body.removeprefix(codecs.BOM_UTF8)
    start = body[:4096].lstrip()
    if start.startswith(b"["):
        return "event", _array(body)
    lines = body.splitlines()
    if len(lines) > 1 and not start.partition(b"\n")[0].rstrip().endswith(b"}"):
        try:
            return "event", _array(b"[" + body + b"]")  # an object that is spread over several lines
        except EventError:
            pass
    return "line", lines


def _array(body: bytes) -> list[bytes]:
    try:
        return [bytes(piece) for piece in _decode_array(body)]
    except (ValueError, RecursionError):
        pass
    try:  # the standard library lets NaN through, so that the error can name its event and field
        return [json.dumps(item).encode() for item in json.loads(body.decode())]
    except json.JSONDecodeError as error:
        raise EventError(f"not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}") from None
    except UnicodeDecodeError as error:
        raise EventError(f"not valid UTF-8 at byte {error.start + 1}") from None
    except (ValueError, RecursionError):
        raise EventError("not valid JSON: it is nested too deep, or a number is too long") from None
