"""Event logs as rows. A row holds the entries that one commit added, as MessagePack, compressed if that pays.

An entry is an array of the event, with its public names, and three numbers: when it was taken, when it was sent, and
the campaign's exposure. `stop` numbers the entry after a row's last.
"""

from collections.abc import Callable, Iterator

import msgspec
import zstandard

from monitor.store.database import Database, Row, StoreUnavailableError
from monitor.tracking.log import Entry

COLUMNS = ("log_id", "stop", "has_failures", "entries")

_ROW_ENTRIES, _PAGE_ENTRIES = 1000, 4000
_COMPRESS_FROM = 400
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"  # which no MessagePack array starts with

_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(list[Entry]).decode


class LogGoneError(StoreUnavailableError):
    def __init__(self) -> None:
        super().__init__("a campaign's log ended early: it was deleted while it was being read, or the store went back")


def to_rows(log_id: int, start: int, entries: list[Entry], compressor: zstandard.ZstdCompressor) -> Iterator[Row]:
    for first in range(0, len(entries), _ROW_ENTRIES):
        part = entries[first : first + _ROW_ENTRIES]
        packed, has_failures = _encode(part), any(each.event.failures for each in part)
        if len(packed) >= _COMPRESS_FROM:
            packed = compressor.compress(packed)
        yield log_id, start + first + len(part), int(has_failures), packed


def unpack(packed: bytes) -> list[Entry]:
    return _decode(zstandard.decompress(packed) if packed.startswith(_ZSTD_MAGIC) else packed)


class StoredLog:
    """Reads a page at a time, so that no reader holds the store or much memory. `pulse` is called for each page."""

    __slots__ = ("_database", "_log_id", "_pulse")

    def __init__(self, database: Database, log_id: int, pulse: Callable[[], None]) -> None:
        self._database, self._log_id, self._pulse = database, log_id, pulse

    def read(self, start: int, stop: int) -> Iterator[Entry]:
        while start < stop:
            rows = self._page(start, min(start + _PAGE_ENTRIES, stop))
            if not rows:
                raise LogGoneError
            for end, packed in rows:
                entries = unpack(packed)
                if len(entries) < end - start:
                    raise LogGoneError
                yield from entries[start - end :]
                start = end

    def with_failures(self, before: int) -> Iterator[tuple[int, Entry]]:
        for high in range(before + _ROW_ENTRIES, 0, -_PAGE_ENTRIES):
            for end, packed in reversed(self._page(high - _PAGE_ENTRIES, high, "AND has_failures = 1")):
                numbered = zip(range(end - 1, -1, -1), reversed(unpack(packed)), strict=False)
                yield from ((number, entry) for number, entry in numbered if number < before and entry.event.failures)

    def _page(self, after: int, until: int, condition: str = "") -> list[Row]:
        self._pulse()
        sql = f"SELECT stop, entries FROM log WHERE log_id = ? AND stop > ? AND stop <= ? {condition} ORDER BY stop"
        with self._database.reading() as connection:
            return connection.query(sql, self._log_id, after, until)
