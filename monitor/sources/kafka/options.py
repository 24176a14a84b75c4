"""The `kafka.client` settings, as kafka-python wants them."""

import re
from pathlib import Path
from typing import Any

from kafka import KafkaConsumer, KafkaProducer
from kafka.cluster import collect_hosts
from kafka.errors import KafkaError
from kafka.protocol.broker_version_data import BrokerVersionData

from monitor.errors import SettingsError
from monitor.settings.schema import Kafka
from monitor.sources.kafka.oauth import tokens_for
from monitor.sources.kafka.security import check_security, mechanism_of, uses_tls
from monitor.wording import suggestion

_KNOWN: dict[str, Any] = KafkaProducer.DEFAULT_CONFIG | KafkaConsumer.DEFAULT_CONFIG
_OURS = (
    *("bootstrap_servers", "group_id", "enable_auto_commit", "auto_offset_reset", "partition_assignment_strategy"),
    *("key_deserializer", "value_deserializer", "key_serializer", "value_serializer"),
    *("acks", "transactional_id", "kafka_client"),
)
_NEEDS_OBJECT = "takes a Python object, which a settings file cannot hold"
_CANNOT_WORK = {
    "ssl_crlfile": "kafka-python cannot load a revocation list, so every TLS connection would fail",
    "ssl_ciphers": "kafka-python ignores it; limit the ciphers on the brokers",
    "ssl_context": f"{_NEEDS_OBJECT}; use ssl_cafile, ssl_certfile and ssl_keyfile",
    "sasl_oauth_token_provider": f"{_NEEDS_OBJECT}; use kafka.oauth",
    **dict.fromkeys(("selector", "partitioner", "metric_reporters", "default_offset_commit_callback"), _NEEDS_OBJECT),
}
_WITHOUT_EFFECT = (
    *("receive_buffer_bytes", "send_buffer_bytes"),
    *("consumer_timeout_ms", "auto_commit_interval_ms", "transaction_timeout_ms"),
)
_ABOVE_ZERO = (
    *("bootstrap_timeout_ms", "request_timeout_ms", "session_timeout_ms", "max_poll_interval_ms"),
    *("max_poll_records", "max_in_flight_requests_per_connection", "max_request_size"),
)
_CHOICES = {
    "security_protocol": ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"),
    "isolation_level": ("read_committed", "read_uncommitted"),
    "compression_type": ("gzip", "snappy", "lz4", "zstd"),
    "client_dns_lookup": ("use_all_dns_ips", "resolve_canonical_bootstrap_servers_only"),
}
_PROXY = re.compile(r"(?i:socks5h?|http)://([^\s/@\[\]]*@)?([\w.-]+|\[[\da-f:]+\])(:\d+)?/?")
_SHARED = {
    "client_id": "sprt-monitor",
    "metrics_enabled": False,
    "reconnect_backoff_max_ms": 2000,
    "bootstrap_timeout_ms": 5000,
}
_WRITER_REQUEST_MS, _WRITER_LINGER_MS = 5000, 2


def client_options(settings: Kafka, client: Any) -> dict[str, Any]:
    """The options that apply to `client`, one of kafka-python's classes."""
    options = _SHARED | check_options(settings) | {"bootstrap_servers": settings.bootstrap_servers}
    if settings.oauth:
        options["sasl_oauth_token_provider"] = tokens_for(settings.oauth)
    return {name: value for name, value in options.items() if name in client.DEFAULT_CONFIG}


def check_options(settings: Kafka) -> dict[str, Any]:
    """The user's options in their types. Raises `SettingsError`, which quotes no value, for any that cannot work."""
    options = {}
    for name, value in settings.client.items():
        if name in _OURS:
            raise SettingsError(f"kafka.client.{name}: the monitor sets this itself, to count each event once")
        if name not in _KNOWN:
            usable = sorted(_KNOWN.keys() - _OURS - _CANNOT_WORK.keys())
            raise SettingsError(f"kafka.client.{name}: unknown key; {suggestion(name, usable)}")
        if name in _CANNOT_WORK:
            continue  # `check_effect` refuses it
        if value is not None or isinstance(_KNOWN[name], bool):
            try:
                options[name] = _typed(name, value)
            except ValueError as error:
                raise SettingsError(f"kafka.client.{name}: {error}") from None
    for name in ("ssl_crlfile", "ssl_context"):
        if settings.client.get(name) and uses_tls(options):  # to connect without it would be less safe than was asked
            raise SettingsError(f"kafka.client.{name}: {_CANNOT_WORK[name]}")
    _check_servers(settings)
    check_security(options, settings.oauth)
    return options


def check_effect(settings: Kafka) -> None:
    """Raises `SettingsError` for an option that cannot do what it says. The monitor may still run, without it."""
    options = check_options(settings)
    for name, cause in _CANNOT_WORK.items():
        if settings.client.get(name):
            raise SettingsError(f"kafka.client.{name}: {cause}")
    for name in ("sasl_mechanism", "ssl_cafile", "ssl_certfile"):
        if options.get(name) and "security_protocol" not in options:
            raise SettingsError(
                f"kafka.client.security_protocol: is required with {name}, which would be ignored: "
                "the default is PLAINTEXT"
            )
    _check_agreement(options)


def idle_options(settings: Kafka) -> list[str]:
    """Those that are taken, and do nothing."""
    options = check_options(settings)
    mechanism = mechanism_of(options) or ""
    used = {
        "ssl_": uses_tls(options),
        "sasl_mechanism": bool(mechanism),
        "sasl_plain_": mechanism.startswith(("PLAIN", "SCRAM")),
        "sasl_kerberos_": mechanism == "GSSAPI",
    }
    idle = (*_WITHOUT_EFFECT, *(prefix for prefix, on in used.items() if not on))
    return [name for name, value in options.items() if name.startswith(idle) and value != ""]


def _typed(name: str, value: Any) -> Any:
    """Settings arrive as text; the library's default shows the type that it expects."""
    default = _KNOWN[name]
    if name == "api_version":
        return _version(value)
    if name == "socket_options":
        return _socket_options(value)
    if isinstance(default, bool):
        if str(value).lower() not in ("true", "false") and value is not None:
            raise ValueError("expected true or false")
        return str(value).lower() == "true"
    if isinstance(default, int | float) or name.endswith("_bytes"):
        if not str(value).isdecimal():
            raise ValueError("expected a whole number")
        if name in _ABOVE_ZERO and not int(value):
            raise ValueError("must be above 0")
        return int(value)
    if isinstance(value, list | dict):
        raise ValueError("expected text; put it in quotes")
    return _text(name, str(value))


def _text(name: str, text: str) -> str | None:
    if name == "sasl_mechanism":
        return text.upper()
    if name == "compression_type" and text.lower() == "none":
        return None
    if name in _CHOICES:
        for choice in _CHOICES[name]:
            if choice.lower() == text.lower():
                return choice
        raise ValueError(f"choose from {', '.join(_CHOICES[name])}")
    if name in ("proxy_url", "socks5_proxy") and not _PROXY.fullmatch(text):  # the client would log its password
        raise ValueError("expected an address such as socks5://host:1080 or http://host:3128")
    if name.endswith("file"):
        if "-----" in text or "\n" in text:
            raise ValueError("expected the name of a file, not its contents")
        try:
            if not Path(text).is_file():
                raise ValueError(f"there is no file {text}")
        except OSError as error:
            raise ValueError(f"cannot be read: {error.strerror}") from None
    return text


def _version(value: Any) -> tuple[int, ...]:
    version = tuple(int(part) for part in re.findall(r"\d+", str(value)))
    try:
        if version and BrokerVersionData(version):
            return version
    except (KafkaError, LookupError, ValueError):
        pass
    raise ValueError("expected a version of Kafka, such as [2, 3]")


def _socket_options(value: Any) -> list[tuple[int, int, int]]:
    try:
        return [(int(level), int(option), int(setting)) for level, option, setting in value]
    except (TypeError, ValueError):
        raise ValueError("expected a list of [level, option, value], in numbers") from None


def _check_servers(settings: Kafka) -> None:
    try:
        valid = all(
            0 < port < 65536 and not re.search(r"[\s@/,]", host)
            for host, port, _ in collect_hosts(settings.bootstrap_servers)
        )
    except ValueError:
        valid = False
    if not valid:
        raise SettingsError('kafka.bootstrap_servers: expected a host and a port, such as "kafka:9092", or a list')


def _check_agreement(options: dict[str, Any]) -> None:
    """kafka-python would refuse these each time that it made a client."""
    consumer = KafkaConsumer.DEFAULT_CONFIG | options
    for less, more in (
        ("heartbeat_interval_ms", "session_timeout_ms"),
        ("fetch_max_wait_ms", "request_timeout_ms"),
        ("request_timeout_ms", "connections_max_idle_ms"),
    ):
        if consumer[less] >= consumer[more]:
            raise SettingsError(f"kafka.client: {less} ({consumer[less]}) must be below {more} ({consumer[more]})")
    least = options.get("request_timeout_ms", _WRITER_REQUEST_MS) + options.get("linger_ms", _WRITER_LINGER_MS)
    if options.get("delivery_timeout_ms", least) < least:
        raise SettingsError(
            f"kafka.client.delivery_timeout_ms: must be at least request_timeout_ms and linger_ms together ({least})"
        )
    if options.get("enable_idempotence") and (
        options.get("retries") == 0 or consumer["max_in_flight_requests_per_connection"] > 5
    ):
        raise SettingsError(
            "kafka.client.enable_idempotence: needs retries above 0, and max_in_flight_requests_per_connection up to 5"
        )
