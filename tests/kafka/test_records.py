"""Our unpacking of a fetch, against kafka-python's own."""

import random

import pytest
from kafka import TopicPartition
from kafka.consumer.fetcher import Fetcher
from kafka.errors import CorruptRecordError
from kafka.record.memory_records import MemoryRecords, MemoryRecordsBuilder

from monitor.sources.kafka.fetched import Fetched

PARTITION = TopicPartition("events", 0)


def batch(rng, first, count, *, magic=2, codec=0):
    def some_bytes():
        return rng.choice([None, b"", rng.randbytes(9), b"x" * rng.randrange(20_000)])

    builder = MemoryRecordsBuilder(magic, codec, 10**7)
    for _ in range(count):
        headers = [("ü" * n, some_bytes()) for n in range(rng.choice([0, 0, 3]))] if magic == 2 else []
        builder.append(rng.randrange(2**41), some_bytes(), some_bytes(), headers)
    builder.close()
    packed = bytearray(builder.buffer())
    if magic == 2:
        packed[:8] = first.to_bytes(8)
    return packed


def polls(part):
    """What each poll gives, and the position after it."""
    seen = []
    while part:
        records = [(each.offset, each.timestamp, each.key, each.value, list(each.headers)) for each in part.take(7)]
        seen.append((records, part.next_fetch_offset))
    return seen


def both(packed, start, **options):
    ours = Fetched({}, start, PARTITION, MemoryRecords(bytes(packed)), **options)
    return ours, Fetcher.PartitionRecords(start, PARTITION, MemoryRecords(bytes(packed)), **options)


@pytest.mark.parametrize("codec", range(5))
@pytest.mark.parametrize("start", [0, 33])
def test_records_and_positions_are_the_clients_own(codec, start):
    rng = random.Random(codec)
    packed = b"".join(batch(rng, *each, codec=codec) for each in [(0, 100), (100, 1), (150, 20)])
    ours, theirs = map(polls, both(packed, start))
    assert ours == theirs
    assert sum(len(records) for records, _ in ours) == 121 - start


def test_the_brokers_time_and_the_older_format_are_read():
    stamped = batch(random.Random(1), 0, 20)
    stamped[22] |= 0x08
    for packed in (stamped, batch(random.Random(1), 0, 20, magic=1)):
        ours, theirs = map(polls, both(packed, 0, check_crcs=False))
        assert ours == theirs


def test_a_damaged_batch_is_an_error_and_the_position_stays_before_it():
    rng = random.Random(2)
    sound, damaged = batch(rng, 0, 3), batch(rng, 3, 3)
    damaged[61] ^= 0x04  # the first record's length
    ours, _ = both(sound + damaged, 0, check_crcs=False)
    assert (len(ours.take(10)), ours.next_fetch_offset) == (3, 3)
    with pytest.raises(CorruptRecordError, match="offset 3"):
        ours.take(10)
