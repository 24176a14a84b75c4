"""Where producers put the messages that are keyed by a component."""

import zlib

from kafka.partitioner import murmur2


def java_partition(key: bytes, partitions: int) -> int:
    return (int(murmur2(key)) & 0x7FFF_FFFF) % partitions


def partitions_of(component: str, home: int, partitions: int) -> set[int]:
    """The partitions on which a campaign that has kept to `home` may get its next event.

    >>> partitions_of("checkout", 4, 6), partitions_of("checkout", 5, 6)
    ({4}, {0, 4, 5})
    """
    key = component.encode()
    by_java = java_partition(key, partitions)
    # Otherwise partitions were added, or the producer is librdkafka, which hashes in its own way.
    return {home} if home == by_java else {home, by_java, zlib.crc32(key) % partitions}
