"""The manual stays true to the code."""

import doctest
import re
import shlex

import pytest
import yaml
from msgspec import inspect

from monitor.cli.flags import POLICY_FLAGS
from monitor.cli.parser import COMMANDS
from monitor.settings.load import build
from monitor.settings.schema import Auth, Kafka, Limits, Mapping, Receiver, Settings
from monitor.sources.reading.hints import Hints
from monitor.tracking.event import Event
from monitor.tracking.policy import Policy
from tests.support.data import ROOT, SYS1, failures
from tests.support.rigs import correction

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def rows(page, heading):
    """The first table under a heading: each name in its first column, with the other cells."""
    section = (ROOT / "docs" / page).read_text().partition(f"# {heading}\n")[2]
    lines = re.search(r"(^\|.*\n)+", section, re.MULTILINE)[0].splitlines()[2:]
    table = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    return {name: cells[1:] for cells in table for name in re.findall(r"`([^`]+)`", cells[0])}


def blocks(language):
    return [
        (page, text) for page in PAGES for text in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
    ]


@pytest.mark.parametrize(
    ("heading", "kind"),
    [
        ("Top level", Settings),
        ("Campaign settings", Policy),
        ("Kafka", Kafka),
        ("Mapping", Mapping),
        ("Receivers", Receiver),
        ("Auth", Auth),
        ("Limits", Limits),
    ],
)
def test_every_setting_is_listed_with_its_default(heading, kind):
    listed = rows("settings.md", heading)
    assert listed.keys() == set(kind.__struct_fields__)
    for field in inspect.type_info(kind).fields:
        if isinstance(field.default, str | int | float) and field.default != "":
            assert yaml.safe_load(re.search(r"`([^`]+)`", listed[field.name][0])[1]) == field.default, field.name


def test_every_campaign_setting_that_a_file_can_use_is_a_flag():
    assert set(Policy.__struct_fields__) - POLICY_FLAGS.keys() == {
        "stale_after",
        "retire_after",
        "expire_after",
        "on_change",
        "reject_severity",
        "labels",
        "severities",
    }


def test_every_event_field_command_and_reading_flag_is_listed():
    assert rows("events.md", "Fields").keys() == set(Event.__struct_fields__)
    assert {name.split()[0] for name in rows("commands.md", "Commands")} == COMMANDS.keys()
    flags = set(
        re.findall(
            r"--([a-z-]+)",
            "".join((ROOT / f"docs/{name}.md").read_text() for name in ("files", "tables", "test-reports")),
        )
    )
    assert {name.replace("_", "-") for name in Hints.__struct_fields__} <= flags


def test_every_metric_route_and_report_field_is_listed(instance):
    monitor = instance(defaults={"mtbf": 1000}).start()
    monitor.send([*failures(SYS1, message="m"), correction("retract", {"to": 3})])
    served = set(re.findall(r"^# TYPE (sprt_\w+)", monitor.get("/metrics").text, re.MULTILINE))
    assert (rows("metrics.md", "Campaigns") | rows("metrics.md", "The service")).keys() == served
    routes = set(re.findall(r'Route\("([^"{]+)"', (ROOT / "monitor/web/app.py").read_text()))
    assert {name.split()[1] for name in rows("api.md", "Routes")} == routes
    answer = monitor.verdict(ranking=1, steps=1)
    assert rows("api.md", "A campaign").keys() == {*answer, "log_starts_at", "classes", "comparison"}
    assert rows("forecasts.md", "Outlook").keys() == answer["outlook"].keys()


def test_the_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / (target or page.name)
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
                    page.name,
                    anchor,
                )


def test_the_settings_examples_are_valid():
    assert blocks("yaml")
    for _, text in blocks("yaml"):
        build(yaml.safe_load(re.sub(r"\$\{\w+\}", "https://example.com", text)))


def test_the_commands_that_need_no_server_run_and_print_what_is_shown(cli, monkeypatch, tmp_path):
    for name in ("monitor", "config", "tests"):
        (tmp_path / name).symlink_to(ROOT / name)
    monkeypatch.chdir(tmp_path)
    ran = 0
    for page, text in blocks("(?:sh|console)"):
        for command, shown in re.findall(
            r"^(?:\$ )?sprt-monitor ((?:check|plan|validate) .*)\n((?:(?!\$ |sprt-|#).*\n)*)", text, re.MULTILINE
        ):
            assert cli(*shlex.split(command, comments=True)).code in (0, 1, 3), (page.name, command, cli.err)
            printed = " ".join(cli.out.split())
            for line in shown.splitlines() if text.startswith("$ ") else ():
                assert " ".join(line.replace("…", "").split()) in printed, (page.name, line)
            ran += 1
    assert ran >= 10


def test_the_python_examples_run():
    result = doctest.testfile(str(ROOT / "docs/python.md"), module_relative=False)
    assert result.attempted
    assert not result.failed
