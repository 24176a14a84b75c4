"""Unpacks a batch of Kafka records. kafka-python's own way makes two objects for each, and takes three times as long.

The layout is that of https://kafka.apache.org/documentation/#record.
"""

from collections.abc import Sequence
from typing import Any

from kafka.errors import CorruptRecordError
from kafka.record.util import decode_varint
from msgspec import Struct

Header = tuple[str, bytes | None]


class Record(Struct, gc=False):
    offset: int
    timestamp: int
    """In milliseconds since 1970; 0 or less if it has none."""
    key: bytes | None
    value: bytes | None
    headers: Sequence[Header] = ()


def records_in(batch: Any) -> list[Record]:
    """Takes one of kafka-python's batches. Raises `CorruptRecordError`."""
    if batch.magic < 2:
        return [Record(each.offset, each.timestamp or -1, each.key, each.value) for each in batch]
    iter(batch)  # which decompresses it
    try:
        records = _unpack(bytes(batch._buffer[batch._pos :]), batch.base_offset, batch.first_timestamp)
        if len(records) != batch.records_count:
            raise ValueError(f"it has {len(records)} records, not {batch.records_count}")
    except (IndexError, ValueError) as error:
        raise CorruptRecordError(f"the batch at offset {batch.base_offset} cannot be read: {error}") from None
    if batch.timestamp_type == batch.LOG_APPEND_TIME:
        for record in records:
            record.timestamp = batch.max_timestamp
    return records


def _unpack(data: bytes, first_offset: int, first_timestamp: int) -> list[Record]:
    records, at, size = [], 0, len(data)
    while at < size:
        length, start = decode_varint(data, at)
        later, at = decode_varint(data, start + 1)  # past the attributes, which are unused
        further, at = decode_varint(data, at)
        key, at = _sized(data, at)
        value, at = _sized(data, at)
        headers, at = _headers(data, at) if data[at] else ((), at + 1)
        if at != start + length:
            raise ValueError("a record does not end where it says")
        records.append(Record(first_offset + further, first_timestamp + later, key, value, headers))
    if at > size:
        raise ValueError("the last record is cut short")
    return records


def _headers(data: bytes, at: int) -> tuple[list[Header], int]:
    headers: list[Header] = []
    count, at = decode_varint(data, at)
    for _ in range(count):
        name, at = _sized(data, at)
        value, at = _sized(data, at)
        headers.append(((name or b"").decode(errors="replace"), value))
    return headers, at


def _sized(data: bytes, at: int) -> tuple[bytes | None, int]:
    length, at = decode_varint(data, at)
    return (None, at) if length < 0 else (data[at : at + length], at + length)
