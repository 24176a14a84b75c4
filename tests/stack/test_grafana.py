"""The panels' field settings, applied by Grafana's own library. Nothing is drawn."""

import json
import os
import subprocess
from urllib.parse import parse_qsl, urlsplit

import pytest

from tests.support.data import ROOT, missing

MODULES = ROOT / ".venv/grafana/node_modules"
BOARDS = {path.stem: json.loads(path.read_text()) for path in (ROOT / "deploy/grafana/dashboards").glob("*.json")}
PANELS = [each for board in BOARDS.values() for each in board["panels"]]
NAMES = ["2.4", "2.10", "007", "1e3", "20260301", "true", "a&b=c #d/検索"]


def panel(kind, title):
    [found] = [each for each in PANELS if (each["type"], each["title"]) == (kind, title)]
    return found


def series(name, *values):
    """As the Prometheus data source gives it: the legend is the display name."""
    return {"name": "Value", "type": "number", "values": values, "config": {"displayNameFromDS": name}}


@pytest.fixture
def display(program):
    node = program("node")
    if not (MODULES / "@grafana/data").exists():
        missing("the npm package @grafana/data (make .venv/installed-grafana)")

    def run(panel, *fields):
        result = subprocess.run(
            [node, ROOT / "tests/grafana/display.cjs"],
            input=json.dumps({"panel": panel, "fields": fields}),
            env=os.environ | {"NODE_PATH": str(MODULES)},
            capture_output=True,
            encoding="utf-8",
        )
        assert result.returncode == 0, result.stderr[-2000:]
        return json.loads(result.stdout)

    return run


@pytest.mark.parametrize("table", [each for each in PANELS if each["type"] == "table"], ids=lambda each: each["title"])
def test_a_table_shows_names_as_they_are_and_links_to_each_campaign(display, table):
    shown = display(
        table,
        {"name": "Time", "type": "time", "values": [0] * len(NAMES)},
        {"name": "campaign", "type": "string", "values": NAMES},
        {"name": "component", "type": "string", "values": NAMES[::-1]},
        {"name": "Value", "type": "number", "values": [0.25] * len(NAMES)},
    )
    campaigns, components, shares = shown.values()
    assert [cell["text"] for cell in campaigns] == [cell["text"] for cell in components[::-1]] == NAMES
    assert {cell["text"] for cell in shares} == {"25%"}
    for cell, campaign, component in zip(campaigns, NAMES, NAMES[::-1], strict=True):
        [link] = map(urlsplit, cell["links"])
        assert link.path == f"/d/{BOARDS['campaign']['uid']}"
        assert dict(parse_qsl(link.query)) == {
            "var-component": component,
            "var-campaign": campaign,
            "var-datasource": "chosen",
            "from": "now-7d",
            "to": "now",
        }


@pytest.mark.parametrize(
    ("kind", "title", "prefix"),
    [
        ("stat", "Verdict", ""),
        ("timeseries", "Campaigns by verdict", ""),
        ("timeseries", "Evidence (100% decides)", "toward "),
    ],
)
def test_a_reject_is_red_and_an_accept_green_in_whatever_order_they_come(display, kind, title, prefix):
    shown = display(panel(kind, title), series(f"{prefix}reject", 1), series(f"{prefix}accept", 1))
    assert [cell["colour"] for [cell] in shown.values()] == ["red", "green"]


@pytest.mark.parametrize(("title", "colour"), [("Rejected", "red"), ("Stale", "orange"), ("Offset gaps", "red")])
def test_a_count_of_trouble_is_coloured_unless_it_is_zero(display, title, colour):
    shown = display(panel("stat", title), series("count", 0, 3))
    assert [(cell["text"], cell["colour"]) for cell in shown["count"]] == [("0", None), ("3", colour)]


def test_every_time_series_has_a_legend_that_names_its_lines():
    charts = [each for each in PANELS if each["type"] == "timeseries"]
    assert charts
    for chart in charts:
        assert chart["options"]["legend"]["showLegend"], chart["title"]
        assert all(target["legendFormat"] for target in chart["targets"]), chart["title"]


def test_the_library_is_that_of_the_deployed_grafana():
    version = json.loads((ROOT / "tests/grafana/package.json").read_text())["dependencies"]["@grafana/data"]
    assert f"grafana/grafana:{version}\n" in (ROOT / "deploy/compose/compose.yaml").read_text()
