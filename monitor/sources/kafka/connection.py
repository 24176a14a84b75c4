"""Makes kafka-python's clients, and says why when that fails."""

import threading
from collections.abc import Mapping
from typing import Any

from kafka.errors import KafkaError

from monitor.settings.schema import Kafka
from monitor.sources.kafka.options import client_options


class BrokerError(Exception):
    """Kafka is away, or refuses us. Worth retrying."""

    @classmethod
    def of(cls, error: Exception, settings: Kafka) -> "BrokerError":
        if isinstance(error, BrokerError):
            return error
        servers = settings.bootstrap_servers
        cause = str(error) if isinstance(error, KafkaError) else f"{type(error).__name__}: {error}"
        return cls(f"Kafka at {servers if isinstance(servers, str) else ', '.join(servers)} is not available: {cause}")


def connect(client: Any, settings: Kafka, defaults: Mapping[str, Any] = {}, fixed: Mapping[str, Any] = {}) -> Any:
    """Makes a client of this class, or raises `BrokerError` and leaves nothing behind.

    The user's options lie over `defaults` and under `fixed`. The client never creates a topic by asking about it.
    """
    options = {**defaults, **client_options(settings, client), **fixed}
    networks = []

    def network(**config: Any) -> Any:
        networks.append(client.DEFAULT_CONFIG["kafka_client"](**config))
        networks[-1].cluster.config["allow_auto_create_topics"] = False  # the option of that name never gets here
        return networks[-1]

    def abandon() -> None:
        for each in networks:
            each.close()

    # kafka-python's constructors leak their I/O thread when they fail, and wait for ever on a stalled TLS handshake.
    watchdog = threading.Timer(options["bootstrap_timeout_ms"] / 1000 + 2, abandon)
    watchdog.start()
    try:
        return client(kafka_client=network, **options)
    except Exception as error:
        abandon()
        raise BrokerError.of(error, settings) from None
    finally:
        watchdog.cancel()
