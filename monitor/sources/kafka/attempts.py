"""Follows a client's own connections, since kafka-python logs why each failed and reports only that all did."""

from collections import Counter
from typing import Any

from kafka import errors

from monitor.sources.kafka import causes
from monitor.sources.kafka.causes import Stage
from monitor.sources.kafka.oauth import TokenError

_STAGES: dict[str, Stage] = {
    "ApiVersionsRequest": "greeting",
    "SaslHandshakeRequest": "mechanism",
    "SaslAuthenticateRequest": "login",
    "SaslBytesRequest": "login",
}
_REFUSALS_BELIEVED = 2


class Attempts:
    """Hooks into kafka-python's connection manager. The hooks run on its I/O thread."""

    def __init__(self, network: Any) -> None:
        self.faults: dict[Any, str] = {}
        """By node: its address and why its last connection failed."""
        self._network = network
        self._refusals: Counter[Any] = Counter()
        self._connect = network._connect
        network._connect = self._follow

    def bootstrap_faults(self) -> list[str]:
        return sorted({fault for node, fault in dict(self.faults).items() if self._network.cluster.is_bootstrap(node)})

    async def _follow(self, node: Any, connection: Any, *, timeout_at: float, **options: Any) -> None:
        attempt = _Attempt(self, self._network, node, connection)
        # kafka-python would wait for ever on a stalled TLS handshake.
        self._network._net.call_at(timeout_at + 0.05, attempt.expire)
        await self._connect(node, connection, timeout_at=timeout_at, **options)

    def failed(self, node: Any, stage: Stage, error: BaseException, cause: str) -> None:
        network = self._network
        bootstrap = network.cluster.is_bootstrap(node.node_id)
        if bootstrap and node.node_id in self.faults and causes.is_silence(error):
            return  # the last try gets what little time is left, and says less than the one before
        host = f"[{node.host}]" if ":" in node.host else node.host
        if bootstrap:
            fault = f"{host}:{node.port}: {cause}" + ("; check kafka.bootstrap_servers" if stage == "socket" else "")
        else:
            fault = f"broker {node.node_id} advertises {host}:{node.port}: {cause}"
            fault += "; it is down, or its advertised.listeners cannot be reached from here" * (stage == "socket")
        self.faults[node.node_id] = fault
        error.add_note(fault)
        if stage == "login" and network.config["sasl_oauth_token_provider"] and not isinstance(error, TokenError):
            network.config["sasl_oauth_token_provider"].refused()

        # A broker that is away may come back in time. A refusal will not change, and failed logins can lock an account.
        self._refusals[node.node_id] += stage != "socket"
        first_contact = network._bootstrap_future and not network.cluster.brokers()
        if first_contact and all(
            self._refusals[each.node_id] >= _REFUSALS_BELIEVED for each in network.cluster.bootstrap_brokers()
        ):
            network._net.call_soon(network.close)


class _Attempt:
    """One connection, until its first real answer."""

    def __init__(self, attempts: Attempts, network: Any, node: Any, connection: Any) -> None:
        self._attempts, self._network, self._node, self._connection = attempts, network, node, connection
        self._stage: Stage | None = "socket"
        self._offered: list[str] = []
        self._refusal: Exception | None = None
        self._send_request, self._connection_lost = connection._send_request, connection.connection_lost
        connection._send_request, connection.connection_lost = self._send, self._lost

    def expire(self) -> None:
        if self._stage == "socket" and not self._connection.closed:
            self._stage = "tls" if self._network.ssl_enabled else "socket"
            self._connection.close(errors.KafkaTimeoutError())

    def _send(self, request: Any, *arguments: Any, **options: Any) -> Any:
        stage = _STAGES.get(type(request).__name__, "first request")
        if self._stage == "socket":
            self._hear_last_words(self._connection.transport)
        if self._stage:
            self._stage = stage
        return self._send_request(request, *arguments, **options).add_callback(self._answered, stage)

    def _hear_last_words(self, transport: Any) -> None:
        """A broker refuses and hangs up at once, and kafka-python drops an answer that it reads with the hang-up."""
        read = transport._sock_recv

        def answer_first() -> tuple[bytes, Exception | None]:
            data, error = read()
            return data, None if data and self._stage else error

        transport._sock_recv = answer_first

    def _answered(self, stage: Stage, answer: Any) -> None:
        if stage == "mechanism":
            self._offered = list(answer.mechanisms)
            self._refusal = errors.for_code(answer.error_code)() if answer.error_code else None
        elif stage == "login" and answer.error_code:
            self._refusal = errors.SaslAuthenticationFailedError()
        elif stage == "first request" and self._stage:
            self._stage = None
            self._attempts.faults.pop(self._node.node_id, None)
            del self._connection._send_request

    def _lost(self, error: BaseException | None) -> None:
        stage, self._stage = self._stage, None
        # A broker that has answered us before wants no SASL; it has simply gone.
        gone = stage == "first request" and self._network.cluster.brokers()
        idle = stage != "first request" and self._connection.connected
        if stage and error and not (gone or idle or self._network.closed):
            if "Handshake failed" in str(error):
                stage = "tls"
            cause = causes.of_connection(self._refusal or error, stage, self._network.config, self._offered)
            self._attempts.failed(self._node, stage, error, cause)
        self._connection_lost(error)
