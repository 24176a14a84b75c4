import re

import jsonschema
import pytest
import yaml
from msgspec import inspect

from monitor.errors import SettingsError
from monitor.service.app import check_for_service
from monitor.settings.json_schema import settings_schema
from monitor.settings.load import build
from monitor.settings.schema import Prometheus
from monitor.sources.prometheus.query import selector_in
from tests.project.test_docs import rows
from tests.support.prometheus import QUERIES

SOURCE = {"url": "http://localhost:9090", **QUERIES}


@pytest.mark.parametrize(
    ("query", "selector"),
    [
        ("x_total", '{__name__="x_total"}'),
        ("(sum(sum without (pod) (x_total{b!='2', a!~\"1\"})) by (service))", '{__name__="x_total",a!~"1",b!="2"}'),
        (r'x_total{code=~"5\\d\\d", quote="a\"b"}', r'{__name__="x_total",code=~"5\\d\\d",quote="a\"b"}'),
        (r"x_total{path=~`/a\.b`}", r'{__name__="x_total",path=~"/a\\.b"}'),
        ('{__name__=~"a_total|b_total"}', '{__name__=~"a_total|b_total"}'),
        ("vllm:failed_total", '{__name__="vllm:failed_total"}'),
    ],
)
def test_the_series_inside_a_query(query, selector):
    assert selector_in(query, ["service"]).text == selector


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"failures": "sum by (service, version) (rate(x[5m]))"}, "failures: rate() cannot"),
        ({"failures": "max by (service, version) (x)"}, "failures: max does not"),
        ({"failures": "sum by (service) (x)"}, 'failures: its sum drops the label "version"'),
        ({"failures": "sum without (version) (x)"}, 'failures: its sum drops the label "version"'),
        ({"exposure": "sum(x)"}, 'exposure: its sum drops the label "service"'),
        ({"failures": "a - b"}, 'failures: "-" would hide resets'),
        ({"failures": "a or vector(0)"}, "absent_failures: zero"),
        ({"failures": "x offset 5m"}, "failures: offset"),
        ({"failures": "x[5m]"}, "failures: write a counter"),
        ({"failures": "job:errors:sum"}, "recording rule"),
        ({"failures": "sum("}, "failures: is not valid PromQL"),
        ({"failures": "requests_total"}, "the same series"),
        ({"url": "localhost:9090"}, "url: expected"),
        ({"url": "http://me:s3cret@localhost"}, "url: must hold no credentials"),
        ({"token": "s3cret\n"}, "token: must be printable"),
        ({"token": "s3cret", "username": "me"}, "cannot be given together"),
        ({"password": "s3cret"}, "username: is required"),
        ({"ca_file": "ca.pem"}, "has no use without an https"),
        ({"url": "https://localhost", "cert_file": "none.pem"}, "cannot be read"),
        ({"start": "2999-01-01"}, "start: expected a past date"),
        ({"start": "yesterday"}, "start: expected a past date"),
        ({"step": "10ms"}, "step: expected"),
        ({"component": "a, b"}, "component: expected the name of one label"),
        ({"setp": 1}, 'did you mean "step"'),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(changes, error):
    with pytest.raises(SettingsError, match=r"^prometheus\[0\]\..*" + re.escape(error)) as refusal:
        check_for_service(build({"prometheus": [SOURCE | changes]}))
    assert "s3cret" not in str(refusal.value)


def test_a_source_is_not_listed_twice():
    with pytest.raises(SettingsError, match="count twice"):
        check_for_service(build({"prometheus": [SOURCE, SOURCE | {"failures": "errors_total"}]}))


def test_durations_and_dates():
    document = {"prometheus": [SOURCE | {"step": "5m", "delay": "45", "start": "2024-01-01"}]}
    jsonschema.validate(document, settings_schema())
    [source] = build(document).prometheus
    assert (source.step, source.delay, source.start) == (300, 45, 1_704_067_200)
    assert build({"prometheus": [SOURCE | {"start": "2024-01-01T02:00+02:00"}]}).prometheus[0].start == 1_704_067_200


def test_every_setting_is_listed_with_its_default():
    listed = rows("prometheus.md", "Settings")
    assert listed.keys() == set(Prometheus.__struct_fields__)
    for field in inspect.type_info(Prometheus).fields:
        if isinstance(field.default, str | int):
            assert yaml.safe_load(listed[field.name][0].strip("`")) == field.default
