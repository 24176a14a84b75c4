"""A long list in little memory."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import Generic, TypeVar

import msgspec
import zstandard

Item = TypeVar("Item")

_CHUNK = 2000
_encode = msgspec.msgpack.Encoder().encode


class Spool(Generic[Item]):
    """Items are added at the end, and read in order. All but the latest are kept compressed.

    >>> spool = Spool(msgspec.msgpack.Decoder(list[int]))
    >>> for number in range(5000):
    ...     spool.append(number)
    >>> len(spool), list(spool.since(4998)), next(spool.backwards(before=2001))
    (5000, [4998, 4999], 2000)
    """

    __slots__ = ("_chunks", "_decoder", "_latest", "_starts")

    def __init__(self, decoder: msgspec.msgpack.Decoder[list[Item]]) -> None:
        self._decoder = decoder
        self._chunks: list[bytes] = []
        self._starts = [0]
        """The number of each chunk's first item, and last that of `_latest`."""
        self._latest: list[Item] = []

    def __len__(self) -> int:
        return self._starts[-1] + len(self._latest)

    def __iter__(self) -> Iterator[Item]:
        return self.since(0)

    def append(self, item: Item) -> None:
        self._latest.append(item)
        if len(self._latest) >= _CHUNK:
            self.pack([])

    def pack(self, more: list[Item]) -> None:
        """Adds these, and compresses them at once."""
        if items := self._latest + more:
            # The copy frees the room that the compressor set aside for the worst case.
            self._chunks.append(bytes(memoryview(zstandard.compress(_encode(items), 1))))
            self._starts.append(self._starts[-1] + len(items))
            self._latest = []

    def since(self, start: int) -> Iterator[Item]:
        for chunk in range(bisect_right(self._starts, start) - 1, len(self._starts)):
            yield from self._unpacked(chunk)[max(start - self._starts[chunk], 0) :]

    def backwards(self, before: int) -> Iterator[Item]:
        for chunk in range(bisect_right(self._starts, before) - 1, -1, -1):
            yield from reversed(self._unpacked(chunk)[: before - self._starts[chunk]])

    def _unpacked(self, chunk: int) -> list[Item]:
        if chunk == len(self._chunks):
            return self._latest
        return self._decoder.decode(zstandard.decompress(self._chunks[chunk]))
