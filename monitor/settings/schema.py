"""The shape of the settings. docs/settings.md describes each key."""

import fnmatch
import ipaddress
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from monitor.tracking.event import Key
from monitor.tracking.policy import Policy, Severity

Filled = Annotated[str, Meta(min_length=1)]
Topic = Annotated[str, Meta(pattern=r"^[A-Za-z0-9._-]{1,249}$")]
Scalar = str | int | float | bool


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"  # sections hold secrets


class Mapping(Section, frozen=True, kw_only=True):
    """How to read an existing topic."""

    fields: dict[str, Filled] = {}
    timestamp_unit: Literal["s", "ms", "us", "ns"] = "s"
    failure_when: dict[str, Scalar | list[Scalar]] | None = None
    otherwise: Literal["ignore", "progress"] = "ignore"


class OAuth(Section, frozen=True, kw_only=True):
    """Where OAUTHBEARER gets its tokens: from a server, with client credentials, or from a file."""

    token_url: Filled | None = None
    client_id: Filled | None = None
    client_secret: Filled | None = None
    scope: Filled | None = None
    ca_file: Filled | None = None
    token_file: Filled | None = None
    extensions: dict[str, str] = {}


class Kafka(Section, frozen=True, kw_only=True):
    bootstrap_servers: Filled | Annotated[list[Filled], Meta(min_length=1)]
    topic: Topic = "failure-events"
    group: Filled = "sprt-monitor"
    dead_letter_topic: Topic | None = None
    create_topics: bool = True
    unique_keys: bool = False
    mapping: Mapping | None = None
    oauth: OAuth | None = None
    client: dict[str, Any] = {}


class Prometheus(Section, frozen=True, kw_only=True):
    """Two counters, whose labels name the component and the campaign."""

    url: Filled
    failures: Filled
    exposure: Filled
    component: Filled
    campaign: Filled = "=default"
    name: Annotated[str, Meta(pattern=r"^[A-Za-z0-9._-]{1,100}$")] | None = None
    unit: Annotated[str, Meta(min_length=1, max_length=100)] | None = None
    step: Annotated[float, Meta(ge=1, le=86400)] = 60
    delay: Annotated[float, Meta(gt=0, le=86400)] = 30
    start: float | None = None
    absent_failures: Literal["hold", "zero"] = "hold"
    token: Filled | None = None
    token_file: Filled | None = None
    username: Filled | None = None
    password: Filled | None = None
    headers: dict[str, str] = {}
    ca_file: Filled | None = None
    cert_file: Filled | None = None
    key_file: Filled | None = None


class Auth(Section, frozen=True, kw_only=True):
    write_token: Filled | None = None
    read_token: Filled | None = None


class Limits(Section, frozen=True, kw_only=True):
    campaigns: Annotated[int, Meta(ge=1)] = 100_000
    exported_campaigns: Annotated[int, Meta(ge=0, le=10**9)] | None = None
    request_bytes: Annotated[int, Meta(ge=1024)] = 16 * 1024 * 1024
    refused_messages: Annotated[int, Meta(ge=1)] = 1000
    snapshot_every: Annotated[int, Meta(ge=1)] = 256


class Receiver(Section, frozen=True, kw_only=True):
    type: Literal["webhook", "alertmanager", "slack", "pagerduty", "kafka"]
    name: Filled | None = None
    url: Filled | list[Filled] | None = None
    headers: dict[str, str] = {}
    ca_file: Filled | None = None
    routing_key: Filled | None = None
    topic: Topic | None = None
    components: list[Filled] = []
    severities: list[Severity] = []

    @property
    def urls(self) -> list[str]:
        return [self.url] if isinstance(self.url, str) else self.url or []

    def takes(self, severity: Severity) -> bool:
        """Unless told otherwise, PagerDuty takes only what is worth waking someone for."""
        return severity in self.severities if self.severities else severity == "critical" or self.type != "pagerduty"


class Rule(Struct, frozen=True):
    match: str
    policy: Policy


class Settings(Section, frozen=True, kw_only=True):
    listen: Filled = "127.0.0.1:9466"
    public_url: Filled | None = None
    store: Filled = "sqlite:///sprt-monitor.db"
    auth: Auth = Auth()
    limits: Limits = Limits()
    kafka: Kafka | None = None
    prometheus: list[Prometheus] = []
    defaults: Policy = Policy()
    components: list[Rule] = []
    alerts: list[Receiver] = []

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host.strip("[]") or "0.0.0.0", int(port)

    @property
    def is_loopback(self) -> bool:
        return is_loopback(self.address[0])

    @property
    def policies(self) -> list[Policy]:
        return [*(rule.policy for rule in self.components), self.defaults]

    def policy_for(self, key: Key) -> Policy:
        for rule in self.components:
            if matches(key[0], rule.match):
                return rule.policy
        return self.defaults


def matches(component: str, pattern: str) -> bool:
    return component == pattern or fnmatch.fnmatchcase(component, pattern)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
