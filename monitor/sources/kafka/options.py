"""The `kafka.client` settings, as kafka-python wants them."""

import re
from pathlib import Path
from typing import Any

from kafka import KafkaConsumer, KafkaProducer

from monitor.errors import SettingsError
from monitor.settings.schema import Kafka
from monitor.wording import suggestion

_KNOWN: dict[str, Any] = KafkaProducer.DEFAULT_CONFIG | KafkaConsumer.DEFAULT_CONFIG
_OURS = {
    *("bootstrap_servers", "group_id", "enable_auto_commit", "auto_offset_reset", "partition_assignment_strategy"),
    *(
        "key_deserializer",
        "value_deserializer",
        "key_serializer",
        "value_serializer",
        "acks",
        "transactional_id",
        "kafka_client",
    ),
}
_CHOICES = {
    "security_protocol": ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"),
    "isolation_level": ("read_committed", "read_uncommitted"),
}
_SHARED = {
    "client_id": "sprt-monitor",
    "metrics_enabled": False,
    "reconnect_backoff_max_ms": 2000,
    "bootstrap_timeout_ms": 5000,
}


def client_options(settings: Kafka, client: Any) -> dict[str, Any]:
    """The options that apply to `client`, the consumer's or the producer's class."""
    given = {name: value for name, value in check_options(settings).items() if name in client.DEFAULT_CONFIG}
    shared = {name: value for name, value in _SHARED.items() if name in client.DEFAULT_CONFIG}
    return shared | given | {"bootstrap_servers": settings.bootstrap_servers}


def check_options(settings: Kafka) -> dict[str, Any]:
    options = {}
    for name, value in settings.client.items():
        if name in _OURS:
            raise SettingsError(f"kafka.client.{name}: the monitor sets this itself, to count each event once")
        if name not in _KNOWN:
            raise SettingsError(f"kafka.client.{name}: unknown key; {suggestion(name, sorted(_KNOWN.keys() - _OURS))}")
        try:
            options[name] = _typed(name, value)
        except ValueError as error:
            raise SettingsError(f"kafka.client.{name}: {error}") from None
    return options


def _typed(name: str, value: Any) -> Any:
    """Settings arrive as text; the library's default shows the type that it expects."""
    default = _KNOWN[name]
    if value is None:
        return None
    if name == "api_version":
        if version := tuple(int(part) for part in re.findall(r"\d+", str(value))):
            return version
        raise ValueError("expected a version such as [2, 3]")
    if name in _CHOICES and value not in _CHOICES[name]:
        raise ValueError(suggestion(str(value), _CHOICES[name]))
    if name in ("proxy_url", "socks5_proxy") and not re.fullmatch(
        r"\w+://([^\s/@\[\]]*@)?([\w.-]+|\[[\da-f:]+\])(:\d+)?/?", value
    ):
        raise ValueError("expected an address such as socks5://host:1080")  # the client would log it, password and all
    if name.endswith("file") and not Path(value).is_file():
        raise ValueError(f"there is no file {value}")
    if isinstance(default, bool):
        if str(value).lower() not in ("true", "false"):
            raise ValueError("expected true or false")
        return str(value).lower() == "true"
    if isinstance(default, int | float) or name.endswith("_bytes"):
        if not str(value).isdecimal():
            raise ValueError("expected a whole number")
        return int(value)
    return value
