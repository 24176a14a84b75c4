"""Builds the settings, and checks what their types cannot."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from msgspec import structs

from monitor.errors import SettingsError
from monitor.settings.convert import convert
from monitor.settings.document import read_document
from monitor.settings.policies import build_policy
from monitor.settings.prometheus import build_sources
from monitor.settings.schema import Kafka, Receiver, Rule, Settings
from monitor.tracking.event import Event
from monitor.wording import suggestion

LOG_RECEIVER = "log"
DEAD_LETTERS = "dead-letters"

_NEEDS = {"webhook": "url", "alertmanager": "url", "slack": "url", "pagerduty": "routing_key", "kafka": "topic"}


def load(path: Path | None, overrides: Mapping[str, Any] = {}, fallbacks: Mapping[str, Any] = {}) -> Settings:
    """`overrides` and `fallbacks` are campaign settings that lie over, and under, those in the file."""
    if path is None:
        return build({}, overrides, fallbacks)
    try:
        return build(read_document(path), overrides, fallbacks, path.parent)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None


def build(
    document: Mapping[str, Any],
    overrides: Mapping[str, Any] = {},
    fallbacks: Mapping[str, Any] = {},
    folder: Path = Path(),
) -> Settings:
    rest = {key: value for key, value in document.items() if value is not None}
    defaults = convert(rest.pop("defaults", {}), dict[str, Any], "defaults")
    entries = convert(rest.pop("components", []), list[dict[str, Any]], "components")
    sources = build_sources(rest.pop("prometheus", []), folder)
    settings = convert(rest, Settings)

    base = build_policy([fallbacks, defaults, overrides], "defaults" if defaults else "", folder)
    rules = []
    for index, entry in enumerate(entries):
        path, own = f"components[{index}]", dict(entry)
        match = own.pop("match", None)
        if not match or not isinstance(match, str):
            raise SettingsError(f'{path}.match: is required: a component\'s name, or a pattern such as "payments-*"')
        rules.append(Rule(match, build_policy([fallbacks, defaults, own, overrides], path, folder)))

    receivers = [
        structs.replace(each, ca_file=str(folder / each.ca_file)) if each.ca_file else each
        for each in _named(settings.alerts)
    ]
    settings = structs.replace(settings, defaults=base, components=rules, alerts=receivers, prometheus=sources)
    _check_addresses(settings)
    if settings.kafka:
        _check_kafka(settings.kafka)
    for index, receiver in enumerate(settings.alerts):
        _check_receiver(receiver, settings, f"alerts[{index}]")
    return settings


def _named(receivers: list[Receiver]) -> list[Receiver]:
    """Pending alerts are kept under the receiver's name, so each has one of its own."""
    seen: Counter[str] = Counter()
    names, named = {LOG_RECEIVER, DEAD_LETTERS}, []
    for index, receiver in enumerate(receivers):
        seen[receiver.type] += receiver.name is None
        name = receiver.name or (
            receiver.type if seen[receiver.type] == 1 else f"{receiver.type}-{seen[receiver.type]}"
        )
        if name in names:
            raise SettingsError(f'alerts[{index}].name: "{name}" is taken')
        names.add(name)
        named.append(structs.replace(receiver, name=name))
    return named


def _check_addresses(settings: Settings) -> None:
    _, colon, port = settings.listen.rpartition(":")
    if not colon or not port.isdecimal() or int(port) > 65535:
        raise SettingsError('listen: expected a host and a port, such as "127.0.0.1:9466"')
    if not settings.store.startswith(("sqlite:///", "postgresql://", "postgres://")) or settings.store == "sqlite:///":
        raise SettingsError('store: expected "sqlite:///FILE" or "postgresql://…"')
    if settings.public_url:
        _check_url(settings.public_url, "public_url")
    for index, source in enumerate(settings.prometheus):
        _check_url(source.url, f"prometheus[{index}].url")


def _check_url(url: str, path: str) -> None:
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0 and url.isprintable()
    except ValueError:
        valid = False
    if not valid:
        raise SettingsError(f"{path}: expected an http:// or https:// address")


def _check_kafka(kafka: Kafka) -> None:
    if kafka.dead_letter_topic == kafka.topic:
        raise SettingsError("kafka.dead_letter_topic: must differ from the topic of the events")
    for name in kafka.mapping.fields if kafka.mapping else ():
        if name not in Event.__struct_fields__:
            raise SettingsError(
                f"kafka.mapping.fields.{name}: unknown key; {suggestion(name, Event.__struct_fields__)}"
            )


def _check_ca_file(receiver: Receiver, path: str) -> None:
    from monitor.http_client import authorities  # httpx is slow to import, and `check` has no other use for it

    if receiver.type == "kafka":
        raise SettingsError(f"{path}.ca_file: a kafka receiver has no use for it; set kafka.client.ssl_cafile")
    if receiver.urls and all(urlsplit(url).scheme == "http" for url in receiver.urls):
        raise SettingsError(f"{path}.ca_file: has no use without an https:// address")
    try:
        authorities(receiver.ca_file)
    except SettingsError as error:
        raise SettingsError(f"{path}.{error}") from None


def _check_receiver(receiver: Receiver, settings: Settings, path: str) -> None:
    needed = _NEEDS[receiver.type]
    if not getattr(receiver, needed):
        raise SettingsError(f"{path}.{needed}: is required for a {receiver.type} receiver")
    for name in {"routing_key", "topic"} - {needed}:
        if getattr(receiver, name):
            raise SettingsError(f"{path}.{name}: a {receiver.type} receiver has no use for it")
    if len(receiver.urls) > 1 and receiver.type != "alertmanager":
        raise SettingsError(f"{path}.url: only alertmanager takes several; list a receiver for each")
    for url in receiver.urls:
        _check_url(url, f"{path}.url")
    for name, value in receiver.headers.items():
        if not (name + value).isascii() or not (name + value).isprintable():
            raise SettingsError(f"{path}.headers: names and values must be printable ASCII")
    if receiver.ca_file:
        _check_ca_file(receiver, path)
    if receiver.type == "kafka" and settings.kafka is None:
        raise SettingsError(f"{path}: a kafka receiver needs the kafka section")
    if settings.kafka and receiver.topic == settings.kafka.topic:
        raise SettingsError(f"{path}.topic: must differ from the topic of the events")
