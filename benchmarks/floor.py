"""The floor: a bare kafka-python loop that only consumes and decodes. Prints its messages a second."""

import gc
import sys
import time

import msgspec
from kafka import KafkaConsumer


def main(address: str, topic: str, total: int) -> None:
    gc.freeze()
    gc.set_threshold(200_000, 20, 100)  # every advantage that the monitor gives itself
    options = {"auto_offset_reset": "earliest", "max_poll_records": 5000, "metrics_enabled": False}
    consumer = KafkaConsumer(topic, bootstrap_servers=address, **options)
    consumer.partitions_for_topic(topic)
    decode, seen, started = msgspec.json.Decoder().decode, 0, time.perf_counter()
    while seen < total:
        for records in consumer.poll(500).values():
            for record in records:
                decode(record.value)
            seen += len(records)
    print(total / (time.perf_counter() - started))
    consumer.close()


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
