"""The OpenAPI document stays true to the routes."""

import os
import re
import subprocess
import sys
from pathlib import Path
from unittest.mock import MagicMock

import jsonschema
import pytest
import schemathesis

from monitor.web.app import create_app
from monitor.web.openapi import document
from tests.support.data import SYS1, failures, interval, progress
from tests.support.rigs import correction
from tests.support.servers import http

TOKEN = "a-token-for-this-test"
AUTH = {"Authorization": f"Bearer {TOKEN}"}
# It must not delete the campaign that the document's examples name, or it would see only 404s.
SPARING = """
[[operations]]
include-operation-id = "deleteCampaign"
parameters = { component = "counts" }
"""


def operations():
    return {(method.upper(), path): each for path, item in document()["paths"].items() for method, each in item.items()}


def routes():
    app = create_app(MagicMock())
    return {(method, each.path): each for each in app.routes for method in each.methods - {"HEAD"}}


@pytest.fixture
def monitor(instance):
    rules = [{"match": "wald", "test": "wald", "labels": {"team": "a"}}, {"match": "untested", "mtbf": None}]
    monitor = instance(defaults={"mtbf": "1000s"}, components=rules, auth={"write_token": TOKEN}).start()
    events = [each for name in ("checkout", "wald", "untested") for each in failures(SYS1, name, signature="s")]
    events += [progress(0, "empty"), interval(5, 3, "counts"), correction("retract", {"to": 3}, "wald")]
    assert monitor.post(events, headers=AUTH).status_code == 202
    return monitor


def test_it_is_valid_and_has_every_route_and_no_other():
    schemathesis.openapi.from_dict(document()).validate()
    assert operations().keys() == routes().keys()
    assert len({each["operationId"] for each in operations().values()}) == len(operations())


def test_it_has_every_parameter_that_the_api_reads():
    sources = Path(sys.modules[create_app.__module__].__file__).parent
    modules = "api", "curation_api", "gate_api", "log_api", "parameters"
    text = "".join((sources / f"{name}.py").read_text() for name in modules)
    read = set(re.findall(r'_parameters?\(request, "(\w+)"', text))
    assert len(read) > 10
    assert read <= {each["name"] for operation in operations().values() for each in operation["parameters"]}


def test_real_answers_fit_it_and_have_no_field_that_it_lacks(monitor):
    served = monitor.get("/openapi.json").json()
    for schema in served["components"]["schemas"].values():
        if "properties" in schema:
            schema["additionalProperties"] = False

    def check(method, path, status, **options):
        response = http.request(method, monitor.url + path, **{"headers": AUTH} | options)
        assert response.status_code == status, response.text
        described = served["paths"][path][method.lower()]["responses"][str(status)]["content"]["application/json"]
        jsonschema.validate(response.json(), described["schema"] | {"components": served["components"]})

    everything = {"outlook": "true", "ranking": "true", "steps": "true"}
    check("POST", "/api/v1/events", 400, json={"component": "refused", "exposure": -1})
    check("POST", "/api/v1/events", 401, json={}, headers={})
    check("POST", "/api/v1/preview", 200, json=correction("retract", {"to": 100}, "checkout"))
    check("GET", "/api/v1/campaigns", 200, params=everything)
    check("GET", "/api/v1/gate", 200, params={"component": ["*", "x*"]} | everything)
    check("GET", "/api/v1/verdict", 404, params={"component": "refused"})
    check("GET", "/api/v1/failures", 200, params={"component": "wald", "group": "signature"})
    for path in ("verdict", "failures", "settings"):
        check("GET", f"/api/v1/{path}", 200, params={"component": "wald"})
    check("DELETE", "/api/v1/campaigns", 200, params={"component": "wald"})


def test_a_wrong_method_is_told_the_right_ones(monitor):
    assert http.put(f"{monitor.url}/api/v1/events", headers=AUTH).headers["Allow"] == "GET, HEAD, POST"


@pytest.mark.slow
def test_schemathesis_finds_nothing(monitor, tmp_path):
    (tmp_path / "schemathesis.toml").write_text(SPARING)
    examples = os.environ.get("SPRT_TEST_EXAMPLES", "15")
    command = [
        *(Path(sys.executable).with_name("schemathesis"), "run", f"{monitor.url}/openapi.json", "--url", monitor.url),
        *("--header", f"Authorization: Bearer {TOKEN}", "--seed", "1", "--max-examples", examples),
        *("--generation-database", "none", "--phases", "examples,coverage,fuzzing", "--no-color", "--no-shrink"),
        *("--suppress-health-check", "all", "--max-redirects", "0"),
        # An event that fits the schema may still not fit its clock, and what fits no schema may be forgiven.
        *("--checks", "all", "--exclude-checks", "positive_data_acceptance,negative_data_rejection"),
    ]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, env=os.environ | {"NO_PROXY": "*"})
    assert ran.returncode == 0, ran.stdout[-12_000:] + ran.stderr[-2000:]
    assert "Traceback" not in monitor.log
