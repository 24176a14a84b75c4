"""Makes kafka-python's clients, and says why when that fails."""

import threading
from collections.abc import Mapping
from concurrent import futures
from contextlib import suppress
from typing import Any

from kafka import KafkaAdminClient

from monitor.settings.schema import Kafka
from monitor.sources.kafka import causes
from monitor.sources.kafka.attempts import Attempts
from monitor.sources.kafka.options import client_options


class BrokerError(Exception):
    """Kafka is away, or refuses us. Worth retrying."""

    @classmethod
    def of(cls, error: Exception, settings: Kafka) -> "BrokerError":
        if isinstance(error, BrokerError):
            return error
        if faults := getattr(error, "__notes__", None):  # `Attempts` leaves them
            return cls.away(faults[-1:])
        if refusal := causes.of_request(error, settings):
            return cls(refusal)
        servers = settings.bootstrap_servers
        where = servers if isinstance(servers, str) else ", ".join(servers)
        return cls(f"Kafka at {where} is not available: {causes.verbatim(error, settings)}")

    @classmethod
    def away(cls, faults: list[str]) -> "BrokerError":
        return cls(f"Kafka is not available: {'. '.join(faults)}")


def connect(client: Any, settings: Kafka, defaults: Mapping[str, Any] = {}, fixed: Mapping[str, Any] = {}) -> Any:
    """Makes a client of this class, or raises `BrokerError` and leaves nothing behind.

    The user's options lie over `defaults` and under `fixed`. The client never creates a topic by asking about it.
    """
    try:
        options = {**defaults, **client_options(settings, client), **fixed}
        if settings.oauth:
            options["sasl_oauth_token_provider"].token()  # so that a slow server does not use up the brokers' time
    except Exception as error:  # a key file may be gone since the start
        raise BrokerError.of(error, settings) from None
    networks, attempts = [], []

    def network(**config: Any) -> Any:
        made = client.DEFAULT_CONFIG["kafka_client"](**config)
        networks.append(made)
        attempts.append(Attempts(made._manager))
        made.cluster.config["allow_auto_create_topics"] = False  # the option of that name never gets here
        if options.get("api_version") and client is not KafkaAdminClient:  # these would not try until their first use
            made._manager.bootstrap(options["bootstrap_timeout_ms"])
        return made

    def abandon() -> None:
        for each in networks:
            each.close()

    # kafka-python's constructors leak their I/O thread when they fail, and can outstay their timeout.
    watchdog = threading.Timer(options["bootstrap_timeout_ms"] / 1000 + 2, abandon)
    watchdog.start()
    try:
        made = client(kafka_client=network, **options)
    except Exception as error:
        abandon()
        faults = [] if not attempts or networks[0]._manager.bootstrapped else attempts[0].bootstrap_faults()
        raise (BrokerError.away(faults) if faults else BrokerError.of(error, settings)) from None
    finally:
        watchdog.cancel()
    # Bootstrapping proves only the address that we were given, not those that the brokers then name.
    if client is KafkaAdminClient and (faults := unreachable(made, every=False)):
        made.close()
        raise BrokerError.away(faults)
    return made


def unreachable(admin: Any, *, every: bool) -> list[str]:
    """Why brokers cannot be reached at their advertised addresses. Unless `every`, nothing if any one can."""
    network, patience = admin._manager, admin.config["bootstrap_timeout_ms"]

    async def reach(broker: int) -> None:
        await network.get_connection(broker, timeout_ms=patience)

    tries: dict[futures.Future[None], int] = {}
    for broker in network.cluster.brokers():
        outcome: futures.Future[None] = futures.Future()
        network.call_soon(reach, broker.node_id).add_callback(outcome.set_result).add_errback(outcome.set_exception)
        tries[outcome] = broker.node_id
    faults = {broker: f"broker {broker} does not answer" for broker in tries.values()}
    with suppress(TimeoutError):
        for each in futures.as_completed(tries, patience / 1000 + 1):
            if error := each.exception():
                faults[tries[each]] = getattr(error, "__notes__", [faults[tries[each]]])[-1]
            elif every:
                del faults[tries[each]]
            else:
                return []
    return [faults[broker] for broker in sorted(faults)]
