import json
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
