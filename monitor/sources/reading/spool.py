"""A long list in little memory."""

from collections.abc import Iterator
from typing import Generic, TypeVar

import msgspec
import zstandard

Item = TypeVar("Item")

_CHUNK = 1000
_encode = msgspec.msgpack.Encoder().encode


class Spool(Generic[Item]):
    """Items are added at the end, and read in order. All but the latest are kept compressed.

    >>> spool = Spool(msgspec.msgpack.Decoder(list[int]))
    >>> for number in range(2500):
    ...     spool.append(number)
    >>> len(spool), list(spool) == list(reversed(spool))[::-1] == list(range(2500))
    (2500, True)
    """

    def __init__(self, decoder: msgspec.msgpack.Decoder[list[Item]]) -> None:
        self._decoder = decoder
        self._chunks: list[bytes] = []
        self._latest: list[Item] = []

    def __len__(self) -> int:
        return _CHUNK * len(self._chunks) + len(self._latest)

    def __iter__(self) -> Iterator[Item]:
        for chunk in self._chunks:
            yield from self._unpacked(chunk)
        yield from self._latest

    def __reversed__(self) -> Iterator[Item]:
        yield from reversed(self._latest)
        for chunk in reversed(self._chunks):
            yield from reversed(self._unpacked(chunk))

    def append(self, item: Item) -> None:
        self._latest.append(item)
        if len(self._latest) == _CHUNK:
            # The copy frees the room that the compressor set aside for the worst case.
            self._chunks.append(bytes(memoryview(zstandard.compress(_encode(self._latest), 1))))
            self._latest = []

    def _unpacked(self, chunk: bytes) -> list[Item]:
        return self._decoder.decode(zstandard.decompress(chunk))
