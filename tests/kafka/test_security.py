"""TLS, SASL and ACLs on Apache Kafka: what is right works, and what is wrong says why."""

import socket
import socketserver
import sqlite3
import threading
from contextlib import closing
from types import SimpleNamespace

import msgspec
import pytest
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer

from monitor.settings.schema import Kafka, OAuth
from monitor.sources.kafka import oauth
from monitor.sources.kafka.connection import BrokerError, connect
from monitor.sources.kafka.survey import Survey
from tests.support.data import progress
from tests.support.secured import PASSWORD, SecuredKafka, TokenServer, make_certificates, token
from tests.support.servers import eventually, unique

pytestmark = pytest.mark.xdist_group("security")

OBJECTIVE = {"mtbf": 10, "test": "wald"}
TLS = {"security_protocol": "SSL", "ssl_cafile": "ca.pem"}
MUTUAL = TLS | {"ssl_certfile": "client.pem", "ssl_keyfile": "locked.key", "ssl_password": PASSWORD}
BEARER = TLS | {"security_protocol": "SASL_SSL", "sasl_mechanism": "OAUTHBEARER"}
CLEAR = {"security_protocol": "SASL_PLAINTEXT"}


def login(mechanism="SCRAM-SHA-512", user="admin", password=PASSWORD):
    return BEARER | {"sasl_mechanism": mechanism, "sasl_plain_username": user, "sasl_plain_password": password}


@pytest.fixture(scope="module")
def secured(apache_kafka, program, tmp_path_factory):
    program("openssl")
    with closing(SecuredKafka(make_certificates(tmp_path_factory.mktemp("certificates")))) as broker:
        yield broker


@pytest.fixture
def topic(secured):
    secured.create_topic(name := unique("events"), 1)
    return name


@pytest.fixture
def dead_port(resources):
    """Ours, so that nobody else takes it, and not listening."""
    held = resources(socket.socket())
    held.bind(("127.0.0.1", 0))
    return held.getsockname()[1]


@pytest.fixture
def validate(cli, instance):
    """Gives the exit code and the findings, with single spaces."""

    def run(**settings):
        cli("validate", "--connect", "-c", instance(**settings).config)
        assert "s3cret" not in cli.out + cli.err
        return cli.code, " ".join((cli.out + cli.err).split())

    return run


def passes(monitor, component="c"):
    monitor.until(lambda: monitor.verdict(component).get("gate") == "pass")
    assert "s3cret" not in monitor.log


def says(monitor, cause):
    monitor.until(lambda: cause in monitor.log and cause in monitor.get("/readyz").text)
    assert "s3cret" not in monitor.log + monitor.get("/readyz").text


def refusal(section, client=KafkaAdminClient):
    with pytest.raises(BrokerError) as caught:
        connect(client, msgspec.convert(section, Kafka)).close()
    return str(caught.value)


@pytest.mark.parametrize(
    ("listener", "client"),
    [
        pytest.param("TLS", TLS, id="tls"),
        pytest.param("MUTUAL", MUTUAL, id="mutual-tls"),
        pytest.param("LOGIN", login("plain") | {"security_protocol": "sasl_ssl"}, id="plain-in-lower-case"),
        pytest.param("LOGIN", login("SCRAM-SHA-256"), id="scram-256"),
        pytest.param("LOGIN", login("SCRAM-SHA-512") | {"api_version": [3, 0]}, id="scram-512"),
    ],
)
def test_a_posted_event_reaches_the_gate(secured, topic, instance, listener, client):
    monitor = instance(kafka=secured.through(listener, topic, **client), defaults=OBJECTIVE).start()
    monitor.send([progress(1000)])
    passes(monitor)


def test_client_credentials_outlast_their_first_tokens(secured, topic, instance, resources):
    server = resources(TokenServer(life=4))
    section = secured.through("LOGIN", topic, **BEARER)
    section["oauth"] = server.settings | {"scope": "kafka", "extensions": {"logicalCluster": "a"}}
    monitor = instance(kafka=section, defaults=OBJECTIVE).start()
    monitor.until(lambda: len(server.issued) >= 3)
    monitor.send([progress(1000)])
    passes(monitor)
    assert server.forms[0] == {"grant_type": "client_credentials", "scope": "kafka"}
    assert not any(each in monitor.log for each in server.issued)


def test_a_token_file_is_read_afresh(secured, topic, instance, tmp_path):
    (file := tmp_path / "token").write_text(expired := token(life=-30))
    section = secured.through("LOGIN", topic, **BEARER) | {"oauth": {"token_file": str(file)}}
    monitor = instance(kafka=section, defaults=OBJECTIVE).start(ready=False)
    says(monitor, "refused the OAuth token")
    file.write_text(token() + "\n")
    secured.produce(topic, [progress(1000)])
    passes(monitor)
    assert expired not in monitor.log


@pytest.mark.parametrize("basic", [True, False])
def test_a_token_is_shared_renewed_early_and_kept_while_the_server_fails(resources, monkeypatch, basic):
    server, now = resources(TokenServer(life=100, basic=basic)), 0.0
    monkeypatch.setattr(oauth, "time", SimpleNamespace(monotonic=lambda: now))

    def ask():
        return oauth.tokens_for(OAuth(**server.settings)).token()

    assert [ask(), ask()] == server.issued * 2
    now = 60
    eventually(lambda: ask() != server.issued[0])
    now, server.answer = 120, (503, {})
    assert ask() == server.issued[1]
    now = 170
    with pytest.raises(oauth.TokenError, match="HTTP 503"):
        ask()


def test_a_token_server_that_gives_no_token_is_named(resources, monkeypatch, dead_port):
    server = resources(TokenServer())

    def cause(**changes):
        client = CLEAR | {"sasl_mechanism": "OAUTHBEARER"}
        settings = server.settings | {"scope": unique("uncached")} | changes
        text = refusal({"bootstrap_servers": f"127.0.0.1:{dead_port}", "client": client, "oauth": settings})
        assert "kafka.oauth.token_url" in text
        assert "s3cret" not in text
        return text

    assert "check kafka.oauth.client_id and client_secret" in cause(client_secret="wrong-s3cret")
    assert "refused" in cause(token_url=f"http://127.0.0.1:{dead_port}/?key=s3cret")
    server.answer = (400, {"error": "invalid_scope"})
    assert "check kafka.oauth.scope" in cause()
    server.answer = (200, ["s3cret"])
    assert "not JSON with an access_token" in cause()
    server.awake.clear()
    monkeypatch.setattr(oauth, "_ANSWER_SECONDS", 0.3)
    assert "no answer came in time" in cause()


WRONG = {
    "password": ("LOGIN", login("PLAIN", password="wrong-s3cret"), "refused the user name or password for PLAIN"),
    "scram-password": ("LOGIN", login(password="wrong-s3cret"), "sasl_plain_username and sasl_plain_password"),
    "no-certificate": ("MUTUAL", TLS, "asks for a client certificate; set kafka.client.ssl_certfile"),
    "other-certificate": (
        "MUTUAL",
        TLS | {"ssl_certfile": "stranger.pem", "ssl_keyfile": "stranger.key"},
        "refuses the client certificate",
    ),
    "untrusted": ("TLS", {"security_protocol": "SSL"}, "not signed by a trusted authority"),
    "plain-to-tls": ("TLS", {}, "expects TLS (kafka.client.security_protocol"),
    "tls-to-plain": ("PLAINTEXT", TLS, "does not speak TLS (kafka.client.security_protocol: PLAINTEXT)"),
    "no-sasl": ("LOGIN", TLS, "expects SASL (kafka.client.security_protocol: SASL_SSL)"),
    "needless-sasl": ("TLS", login(), "does not use SASL (kafka.client.security_protocol: SSL)"),
    "mechanism": ("CLEAR", login() | CLEAR, "has not enabled SCRAM-SHA-512 on this port; it offers PLAIN"),
}


@pytest.mark.parametrize("mistake", WRONG)
def test_a_wrong_set_up_is_named_everywhere(secured, instance, validate, mistake):
    listener, client, cause = WRONG[mistake]
    section = secured.through(listener, "unreached", **client)
    monitor = instance(kafka=section).launch()
    code, findings = validate(kafka=section)
    assert code == 2
    assert cause in findings
    pinned = secured.through(listener, "unreached", api_version=[3, 0], **client)
    for kind in (KafkaAdminClient, KafkaConsumer, KafkaProducer):
        assert cause in refusal(pinned, kind)
    says(monitor.await_start(ready=False), cause)


def greeter(resources, greeting):
    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            self.request.recv(4096)
            self.request.sendall(greeting)

    server = socketserver.TCPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    resources(server.socket)
    resources(SimpleNamespace(close=server.shutdown))
    return f"127.0.0.1:{server.server_address[1]}"


def test_an_address_that_leads_to_no_broker_is_named(secured, dead_port, resources, monkeypatch):
    def cause(address, **client):
        return refusal({"bootstrap_servers": address, "client": {"bootstrap_timeout_ms": 1000} | client})

    threads = set(threading.enumerate())
    both = cause([f"127.0.0.1:{dead_port}", f"127.0.0.1:{secured.ports['TLS']}"])
    assert f"{dead_port}: the connection was refused; check kafka.bootstrap_servers" in both
    assert "expects TLS" in both
    assert "is not Kafka's" in cause(greeter(resources, b"SSH-2.0-test\r\n"))
    silent = f"127.0.0.1:{resources(socket.create_server(('127.0.0.1', 0))).getsockname()[1]}"
    assert "no answer came in time" in cause(silent)
    assert "the TLS handshake got no answer" in cause(silent, security_protocol="SSL")
    assert "through the proxy" in cause(secured.address, proxy_url=f"socks5://u:s3cret@127.0.0.1:{dead_port}")
    misnamed = secured.through("TLS", "unreached", **TLS) | {"bootstrap_servers": f"localhost:{secured.ports['TLS']}"}
    assert "certificate is for another host name" in refusal(misnamed)

    def unknown(*arguments):
        raise socket.gaierror(socket.EAI_NONAME, "unknown")

    monkeypatch.setattr(socket, "getaddrinfo", unknown)
    assert "kafka.invalid:9092: the host name cannot be resolved" in cause("kafka.invalid")
    assert not [each for each in set(threading.enumerate()) - threads if each.name.startswith("kafka")]


def test_an_advertised_address_that_cannot_be_reached_is_named(secured, instance, validate):
    section = secured.through("ASTRAY", "unreached")
    cause = f"advertises 127.0.0.1:{secured.astray_port}: the connection was refused"
    code, findings = validate(kafka=section)
    assert (code, cause in findings, "advertised.listeners" in findings) == (2, True, True)
    says(instance(kafka=section).start(ready=False), cause)


def test_read_on_the_topic_and_the_group_is_enough_and_hidden_settings_are_said_once(
    secured, topic, instance, validate
):
    section = secured.through("LOGIN", topic, **login(user=secured.user([("READ", topic)], [("READ", topic)])))
    monitor = instance(kafka=section, defaults=OBJECTIVE).start()
    for component in "abc":
        secured.produce(topic, [progress(1000, component)])
        passes(monitor, component)
    response = monitor.post([progress(2000)])
    assert response.status_code == 503
    assert "allow Write" in response.text
    assert monitor.log.count("cannot read the settings of the topic") == 1
    code, findings = validate(kafka=section)
    assert (code, "settings are hidden" in findings, "without Write" in findings) == (0, True, True)


def test_the_least_acls_for_everything(secured, topic, instance, validate):
    secured.create_topic(dead := unique("dead"), 1)
    alerts = unique("alerts")
    rights = [("READ", topic), ("DESCRIBE_CONFIGS", topic), ("WRITE", topic), ("WRITE", dead)]
    rights += [("WRITE", alerts), ("CREATE", alerts)]
    section = secured.through("LOGIN", topic, **login(user=secured.user(rights, [("READ", topic)])))
    settings = {"kafka": section | {"dead_letter_topic": dead}, "alerts": [{"type": "kafka", "topic": alerts}]}
    monitor = instance(defaults=OBJECTIVE, **settings).start()
    secured.produce(topic, [b"not an event"])
    monitor.send([progress(1000)])
    passes(monitor)
    assert secured.read(dead, 1)[0].value == b"not an event"
    monitor.until(lambda: f"CREATED the topic {alerts}" in monitor.log)
    assert secured.read(alerts, 1)
    assert "cannot read the settings" not in monitor.log
    code, findings = validate(**settings)
    assert (code, " note " in findings) == (0, False), findings


@pytest.mark.parametrize(
    ("on_topic", "on_group", "cause"),
    [("READ", "DESCRIBE", "use the group"), ("DESCRIBE", "READ", "ACLs do not let"), (None, "READ", "ACLs do not let")],
)
def test_a_missing_acl_is_named(secured, topic, instance, validate, on_topic, on_group, cause):
    user = secured.user([(on_topic, topic)] if on_topic else [], [(on_group, topic)])
    section = secured.through("LOGIN", topic, **login(user=user))
    secured.produce(topic, [progress(1000)])
    monitor = instance(kafka=section, defaults=OBJECTIVE).launch()
    code, findings = validate(kafka=section)
    assert (code, cause in findings) == (2, True), findings
    assert findings.endswith("wrong with: group" if on_topic == "READ" else "wrong with: topic")
    says(monitor.await_start(ready=False), cause)
    assert monitor.verdict().get("gate") != "pass"


def test_a_reload_takes_a_new_password(secured, topic, instance):
    user = secured.user([("READ", topic), ("WRITE", topic)], [("READ", topic)])
    monitor = instance(kafka=secured.through("LOGIN", topic, **login(user=user)), defaults=OBJECTIVE).start()
    secured.set_password(user, "new-s3cret")
    assert monitor.post([progress(1000)]).status_code == 503  # the writer is the first to log in again
    monitor.reload(kafka=secured.through("LOGIN", topic, **login(user=user, password="new-s3cret")))
    monitor.until(lambda: monitor.post([progress(1000)]).status_code == 202)
    passes(monitor)


def test_validate_says_all_that_is_wrong_in_one_run(secured, validate, hook, dead_port, tmp_path):
    secured.create_topic(compacted := unique("compacted"), 1, cleanup_policy="compact")
    secured.create_topic(closed := unique("closed"), 1)
    user = secured.user([("ALL", compacted), ("READ", closed), ("WRITE", "absent")])
    code, findings = validate(
        kafka=secured.through("LOGIN", compacted, **login(user=user)) | {"dead_letter_topic": "absent"},
        store=f"sqlite:///{tmp_path}/nowhere/store.db",
        alerts=[
            {"type": "kafka", "topic": closed},
            {"type": "webhook", "url": hook.url},
            {"type": "slack", "url": f"http://127.0.0.1:{dead_port}/s3cret"},
        ],
    )
    assert code == 2
    assert findings.endswith("wrong with: topic, group, dead letters, receiver kafka, store, receiver slack")
    for cause in ("it is compacted", "do not let this user create it", f"write to {closed}", "nowhere does not exist"):
        assert cause in findings
    assert not hook.requests
    assert validate(kafka=secured.settings(compacted) | {"unique_keys": True})[0] == 0
    code, findings = validate(kafka=secured.settings(closed, session_timeout_ms=1000))
    assert (code, "session_timeout_ms from 6000" in findings) == (2, True)


def test_validate_names_leaderless_partitions(secured, topic, validate, monkeypatch):
    """A lone broker leads every partition, so its answer is altered."""
    ask = Survey._ask

    def without_leader(self, request, broker=None):
        answer = ask(self, request, broker)
        if type(request).__name__ == "MetadataRequest":
            answer.topics[0].partitions[0].leader_id = -1
        return answer

    monkeypatch.setattr(Survey, "_ask", without_leader)
    code, findings = validate(kafka=secured.settings(topic))
    assert (code, "have no leader: 0" in findings) == (2, True)


def test_validate_creates_nothing(secured, validate, tmp_path):
    before = secured.topics()
    section = secured.settings("mistyped") | {"dead_letter_topic": "mistyped-too"}
    code, findings = validate(kafka=section)
    assert (code, findings.count("does not exist, and would be created; check its spelling")) == (0, 2)
    code, findings = validate(kafka=section | {"create_topics": False})
    assert (code, findings.count("forbid creating it")) == (2, 2)
    secured.create_topic("after", 1)
    assert secured.topics() == before | {"after"}
    assert not list(tmp_path.glob("store.db*"))


def test_validate_leaves_a_running_monitor_alone(secured, topic, instance, validate, store_url):
    settings = {"kafka": secured.settings(topic), "store": store_url, "defaults": OBJECTIVE}
    for _ in range(2):
        code, findings = validate(**settings)
        assert (code, "would be" in findings) == (0, True), findings
    monitor = instance(**settings).start()

    def rebalances():
        return secured.nodes[1].log.count(f"rebalance group {topic}")

    before = eventually(rebalances)
    code, findings = validate(**settings)
    assert (code, "has format" in findings) == (0, True), findings
    monitor.send([progress(1000)])
    passes(monitor)
    assert rebalances() == before


def test_validate_names_a_store_that_cannot_be_used(validate, tmp_path, dead_port, postgres):
    (tmp_path / "text.db").write_text("not a database " * 100)
    with closing(sqlite3.connect(tmp_path / "newer.db")) as newer:
        newer.executescript("CREATE TABLE store_format (version); INSERT INTO store_format VALUES (999)")
    for store, cause in {
        f"sqlite:///{tmp_path}/text.db": "cannot be read",
        f"sqlite:///{tmp_path}/newer.db": "from a newer release",
        f"postgresql://u:s3cret@127.0.0.1:{dead_port}/db": "refused",
        postgres.new_database() + "&options=-cdefault_transaction_read_only%3Don": "read-only",
    }.items():
        code, findings = validate(store=store)
        assert (code, cause in findings) == (2, True), findings
