import json
import sys
from types import SimpleNamespace

import jsonschema
import pytest
import yaml

from monitor import EventError
from monitor.settings.load import load
from monitor.settings.schema import Mapping
from monitor.sources.kafka.mapping import translate
from monitor.sources.kafka.options import check_options
from tests.support.data import ROOT
from tests.support.secured import PASSWORD, make_certificates


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "m.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / "m.yaml"

    return write


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("default: {}", 'default: unknown key; did you mean "defaults"?'),
        ("components: [{match: a}, {match: b, grase: 1}]", 'components[1].grase: unknown key; did you mean "grace"?'),
        ("components: [{mtbf: 1}]", "components[0].match: is required"),
        ("kafka: {bootstrap_servers: a, topics: b}", 'kafka.topics: unknown key; did you mean "topic"?'),
        ("kafka: {topic: b}", "kafka.bootstrap_servers: is required"),
        ("kafka: {bootstrap_servers: a, client: {sasl_mechanizm: x}}", 'did you mean "sasl_mechanism"?'),
        ("kafka: {bootstrap_servers: a, client: {enable_auto_commit: true}}", "the monitor sets this itself"),
        ("kafka: {bootstrap_servers: a, mapping: {fields: {compnent: x}}}", 'did you mean "component"?'),
        ("kafka: {bootstrap_servers: a, client: {proxy_url: 'u:s3cret@host'}}", "proxy_url: expected an address"),
        ("kafka: {bootstrap_servers: 'u:s3cret@host:9092'}", "kafka.bootstrap_servers: expected a host and a port"),
        ("kafka: {bootstrap_servers: ['a:1,b:2']}", "kafka.bootstrap_servers: expected a host and a port"),
        ("kafka: {bootstrap_servers: a, oauth: {token_file: a}}", "kafka.oauth: needs sasl_mechanism: OAUTHBEARER"),
        ("defaults: {model: goel}", 'defaults.model: "goel" is unknown'),
        ("defaults: {test: walt}", 'defaults.test: "walt" is unknown; did you mean "wald"?'),
        ("defaults: {alpha: 5}", "defaults.alpha: expected a number < 1"),
        ("defaults: {mtbf: .nan}", "defaults.mtbf: expected a number"),
        ("defaults: {mtbf: 0}", "defaults.mtbf: must be above 0"),
        ("defaults: {mtbf: 2h, unit: runs}", 'exposure is counted in "runs"'),
        ("defaults: {mtbf: 1, max_failures: 9}", "defaults.max_failures: belongs to the wald test"),
        ("defaults: {test: published, parameters: whole-file}", "a stream has no end"),
        ("defaults: {baseline: {file: nowhere.csv}}", "nowhere.csv: cannot be read"),
        ("defaults: {labels: {severity: x}}", "defaults.labels.severity: the monitor sets this label"),
        ("defaults:\n  mtbf: 1\n  mtbf: 2", 'line 3, column 3: not valid YAML: the key "mtbf" is repeated'),
        ("defaults:\n\tmtbf: 1", "line 2, column 1: not valid YAML: a tab cannot indent"),
        ("alerts: [{type: slack, url: '${NOT_SET}'}]", "alerts[0].url: the environment variable NOT_SET is not set"),
        ("alerts: [{type: slack, url: s3cret}]", "alerts[0].url: expected an http"),
        ("alerts: [{type: slack, url: 'https://s3cret}]", "line 1"),
        ("alerts: [{type: pagerduty}]", "alerts[0].routing_key: is required"),
        ("store: mysql://u:s3cret@h", "store: expected"),
        ("auth: {write_token: ${TOKEN}}", "in quotes"),
        ("listen: 9466", "listen: expected a host and a port"),
        (b"# caf\xe9", "line 1: not valid UTF-8"),
    ],
)
def test_bad_settings_are_refused_with_their_path_and_no_secret(cli, file, text, message):
    assert cli("validate", "-c", file(text)).code == 2
    assert message in cli.err
    assert "m.yaml" in cli.err
    assert "s3cret" not in cli.err


@pytest.fixture(scope="module")
def certificates(program, tmp_path_factory):
    program("openssl")
    return make_certificates(tmp_path_factory.mktemp("certificates"))


def kafka_with(client, more=""):
    return f"kafka: {{bootstrap_servers: a, client: {{{client}}}, {more}}}"


SASL = "security_protocol: SASL_SSL, sasl_mechanism:"
SERVER = "token_url: 'https://a/token', client_id: a, client_secret: s3cret"


@pytest.mark.parametrize(
    ("client", "message"),
    [
        ("ssl_crlfile: a.crl", "ssl_crlfile: kafka-python cannot load"),
        ("ssl_ciphers: HIGH", "ssl_ciphers: kafka-python ignores it"),
        ("ssl_context: a", "ssl_context: takes a Python object"),
        ("sasl_oauth_token_provider: a.b", "use kafka.oauth"),
        ("partitioner: murmur2", "partitioner: takes a Python object"),
        ("security_protocol: TLS", "security_protocol: choose from"),
        ("sasl_mechanism: PLAIN", "security_protocol: is required with sasl_mechanism"),
        ("security_protocol: SASL_SSL", "sasl_mechanism: is required"),
        (f"{SASL} SCRAM", "sasl_mechanism: is unknown"),
        (f"{SASL} PLAIN, sasl_plain_password: s3cret", "sasl_plain_username: is required"),
        (f"{SASL} SCRAM-SHA-256, sasl_plain_username: a, sasl_plain_password: ''", "sasl_plain_password: is required"),
        (f"{SASL} PLAIN, sasl_plain_password: [s3cret]", "sasl_plain_password: expected text"),
        (f"{SASL} OAUTHBEARER", "kafka.oauth: is required"),
        (f"{SASL} AWS_MSK_IAM", 'needs the extra "msk"'),
        (f"{SASL} GSSAPI", 'needs the extra "gssapi"'),
        ("security_protocol: SASL_PLAINTEXT, sasl_mechanism: AWS_MSK_IAM", "must be SASL_SSL"),
        ("ssl_keyfile: '-----BEGIN PRIVATE KEY----- s3cret'", "not its contents"),
        ("session_timeout_ms: 2000", "heartbeat_interval_ms (3000) must be below session_timeout_ms (2000)"),
        ("request_timeout_ms: 400", "fetch_max_wait_ms (500) must be below"),
        ("connections_max_idle_ms: 1000", "must be below connections_max_idle_ms"),
        ("delivery_timeout_ms: 1000", "delivery_timeout_ms: must be at least"),
        ("enable_idempotence: true, retries: 0", "enable_idempotence: needs"),
        ("max_poll_records: 0", "must be above 0"),
        ("compression_type: brotli", "compression_type: choose from"),
        ("api_version: auto", "api_version: expected"),
        ("socket_options: [TCP_NODELAY]", "socket_options: expected"),
        ("proxy_url: 'socks4://u:s3cret@host:1'", "proxy_url: expected"),
    ],
)
def test_client_options_that_cannot_work_are_refused(cli, file, monkeypatch, client, message):
    for module in ("botocore.session", "gssapi"):
        monkeypatch.setitem(sys.modules, module, None)
    assert cli("validate", "-c", file(kafka_with(client))).code == 2
    assert message in cli.err
    assert "s3cret" not in cli.err


@pytest.mark.parametrize(
    ("oauth", "message"),
    [
        ("scope: a", "either token_url or token_file"),
        (f"{SERVER}, token_file: a", "either token_url or token_file"),
        ("token_url: 'https://a', client_id: a", "client_secret: is required"),
        ("token_url: s3cret, client_id: a, client_secret: b", "token_url: expected an http"),
        (f"{SERVER}, ca_file: nowhere", "kafka.oauth.ca_file: cannot be read"),
        (f"{SERVER}, extensions: {{auth: s3cret}}", "extensions: a name is"),
        ("token_file: nowhere", "token_file: cannot be read"),
        ("token_file: m.yaml", "token_file: must hold one token"),
        ("token_file: a, client_secret: s3cret", "client_secret: belongs with token_url"),
    ],
)
def test_oauth_settings_that_cannot_work_are_refused(cli, file, monkeypatch, tmp_path, oauth, message):
    monkeypatch.chdir(tmp_path)
    assert cli("validate", "-c", file(kafka_with(f"{SASL} OAUTHBEARER", f"oauth: {{{oauth}}}"))).code == 2
    assert message in cli.err
    assert "s3cret" not in cli.err


@pytest.mark.parametrize(
    ("client", "message"),
    [
        ("ssl_cafile: ca.key", "ssl_cafile: holds no certificate"),
        ("ssl_keyfile: client.key", "ssl_certfile: is required"),
        ("ssl_certfile: client.pem", "ssl_keyfile: is required"),
        ("ssl_certfile: client.key, ssl_keyfile: client.pem", "ssl_certfile: holds no certificate"),
        ("ssl_certfile: client.pem, ssl_keyfile: ca.pem", "ssl_keyfile: holds no private key"),
        ("ssl_certfile: client.pem, ssl_keyfile: ca.key", "ssl_keyfile: is not the key of the certificate"),
        ("ssl_certfile: client.pem, ssl_keyfile: locked.key", "ssl_password: is required"),
        ("ssl_certfile: client.pem, ssl_keyfile: locked.key, ssl_password: s3cret", "does not open the key"),
        (f"ssl_certfile: client.pem, ssl_keyfile: locked.key, ssl_password: '{PASSWORD}'", None),
        ("ssl_certfile: broker.both", None),
    ],
)
def test_key_files_are_tried(cli, file, monkeypatch, certificates, client, message):
    monkeypatch.chdir(certificates)
    assert cli("validate", "-c", file(kafka_with(f"security_protocol: SSL, {client}"))).code == (2 if message else 0)
    assert (message or "") in cli.err
    assert "s3cret" not in cli.err


@pytest.mark.parametrize(
    ("client", "idle"),
    [
        ("security_protocol: PLAINTEXT, sasl_mechanism: PLAIN, sasl_plain_password: ''", ["sasl_mechanism"]),
        ("sasl_mechanism: '', ssl_check_hostname: false", ["ssl_check_hostname"]),
        ("receive_buffer_bytes: 65536, ssl_context: null, metric_reporters: []", ["receive_buffer_bytes"]),
        ("session_timeout_ms: 60000, request_timeout_ms: 10000, heartbeat_interval_ms: 20000", []),
        ("api_version: 2.8.1, compression_type: zstd, retries: 0, proxy_url: 'http://u:p@host:1'", []),
    ],
)
def test_harmless_options_are_taken_and_idle_ones_named(cli, file, client, idle):
    assert cli("validate", "-c", file(kafka_with(client))).code == 0
    assert cli.err.splitlines() == [f"warning: kafka.client.{name} has no effect with these settings" for name in idle]


def test_the_first_match_wins_over_the_defaults_and_durations_take_units(file):
    text = """
        defaults: {mtbf: 200h, labels: {team: all, tier: 1}}
        components:
          - {match: "pay-*", grace: 90m, labels: {team: pay}, stale_after: 2d}
          - {match: "pay-eu", mtbf: 1}
          - {match: "old", baseline: {campaign: 2.10}}
    """
    settings = load(file(text.encode("utf-16")))
    policy = settings.policy_for(("pay-eu", "x"))
    assert (policy.mtbf, policy.grace, policy.unit, policy.stale_after) == (200, 1.5, "h", 172_800)
    assert policy.labels == {"team": "pay", "tier": "1"}
    assert settings.policy_for(("other", "x")).grace == 0
    assert settings.policy_for(("old", "x")).baseline.campaign == "2.10"


def test_environment_values_stay_values(file, monkeypatch):
    monkeypatch.setenv("TOKEN", "a: {b} # c")
    monkeypatch.setenv("TIMEOUT", "7000")
    text = """
        auth: {write_token: "${TOKEN}", read_token: "$${TOKEN}"}
        defaults: {mtbf: "${MTBF:-50}", alpha: 1e-2}
        kafka:
          bootstrap_servers: a
          client: {session_timeout_ms: "${TIMEOUT}", sasl_plain_password: 007,
                   api_version: [2, 3], ssl_check_hostname: False}
    """
    settings = load(file(text))
    assert (settings.auth.write_token, settings.auth.read_token) == ("a: {b} # c", "${TOKEN}")
    assert (settings.defaults.mtbf, settings.defaults.alpha) == (50, 0.01)
    assert list(check_options(settings.kafka).values()) == [7000, "007", (2, 3), False]


def test_validate_says_what_the_settings_mean(cli):
    assert cli("validate", "-c", ROOT / "config" / "monitor.yaml").code == 0
    assert "growth: accept an MTBF above 500 h (10% risk), reject one below 1,000 h (5% risk)" in cli.out


@pytest.mark.parametrize("name", ["event", "settings"])
def test_the_published_schemas_are_current(cli, name):
    assert json.loads(cli("schema", name).out) == json.loads((ROOT / "config" / f"{name}.schema.json").read_text())


def test_the_schemas_tell_good_from_bad(cli):
    settings, event = (
        jsonschema.Draft202012Validator(json.loads(cli("schema", name).out)) for name in ("settings", "event")
    )
    for path in (ROOT / "config").rglob("*.yaml"):
        settings.validate(yaml.safe_load(path.read_text()))
    assert not settings.is_valid({"defaults": {"mtfb": 1}})
    assert not settings.is_valid({"components": [{"match": "a", "mtbf": "soon"}]})
    assert event.is_valid({"component": "c", "exposure": 1, "anything": []})
    assert not event.is_valid({"component": "c", "exposure": -1})
    assert not event.is_valid({"component": "c", "type": "interval"})


def test_a_mapping_reads_paths_constants_and_the_records_own_fields():
    def read(body, **mapping):
        record = SimpleNamespace(value=json.dumps(body).encode(), key=b"key", timestamp=5000, headers=[])
        return translate(record, Mapping(**mapping))

    body = {
        "resource": {"service.name": "cart"},
        "runs": [{"hours": "1.5", "failed": 2}],
        "ok": False,
        "id": "not ours",
    }
    fields = {"component": "resource.service.name", "campaign": "=soak", "source": "$key", "timestamp": "$timestamp"}
    event = read(body, fields=fields | {"elapsed": "runs.0.hours", "count": "runs.0.failed"}, timestamp_unit="ms")
    assert (event.component, event.campaign, event.source, event.timestamp) == ("cart", "soak", "key", 5)
    assert (event.type, event.elapsed, event.count, event.id) == ("interval", 1.5, 2, None)
    assert read(body, fields=fields, failure_when={"ok": "false"}).type == "failure"
    assert read(body, fields=fields, failure_when={"error": "*"}) is None
    with pytest.raises(EventError, match=r"component: is required \(read from service\)"):
        read(body, fields={"component": "service"})
