"""`--help` puts first what a newcomer needs. `test_check.py` holds it to light imports."""

import pkgutil
import re

import pytest

from monitor.cli import commands
from monitor.cli.flags import POLICY_FLAGS
from monitor.cli.parser import COMMANDS, JOBS


@pytest.fixture
def shown(cli, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def run(*words, code=0):
        with pytest.raises(SystemExit) as ending:
            cli(*words)
        assert ending.value.code == code
        return "".join(capsys.readouterr())

    return run


def sections(text, entry=r"^  (?:-\w(?: \S+)?, )?(--[\w-]+)"):
    """Each heading, with the entries under it."""
    parts = re.split(r"^(\S.*):\n", text, flags=re.MULTILINE)
    return {name: re.findall(entry, body, re.MULTILINE) for name, body in zip(parts[1::2], parts[2::2], strict=True)}


def test_every_command_is_listed_once_under_its_job(shown):
    text = shown("--help")
    listed = sections(text, r"^  ([a-z][\w-]+)  ")
    assert listed == {job: list(names) for job, names in JOBS.items()} | {"options": []}
    modules = [each.name.replace("_", "-") for each in pkgutil.iter_modules(commands.__path__)]
    assert sorted(name for names in listed.values() for name in names) == sorted(modules)
    assert max(map(len, text.splitlines())) <= 80
    assert shown() == text


def test_a_wrong_command_is_told_the_right_ones(shown):
    assert "retract" in shown("retrcat", code=2)


@pytest.mark.parametrize("command", COMMANDS)
def test_no_list_of_flags_is_long(shown, command):
    text = shown(command, "--help")
    assert text.startswith(f"usage: sprt-monitor {command} ")
    assert len(text.partition("\n\n")[0].splitlines()) <= 5
    assert all(0 < len(flags) <= 14 for name, flags in sections(text).items() if name != "positional arguments")


@pytest.mark.parametrize(
    ("command", "common"),
    [
        ("check", "--config --report --json --mtbf"),
        ("plan", "--config --chart --mtbf"),
        ("loop", "--jobs --max-runs --mtbf"),
        ("send", "--url --config --close --component"),
        ("gate", "--campaign --timeout --url"),
        ("retract", "--reason --id --source --signature"),
    ],
)
def test_the_common_flags_come_first(shown, command, common):
    flags = [flag for under in sections(shown(command, "--help")).values() for flag in under]
    assert set(common.split()) <= set(flags[:8])


def test_check_lists_every_campaign_setting(shown):
    flags = {flag for under in sections(shown("check", "--help")).values() for flag in under}
    assert {f"--{name.replace('_', '-')}" for name in POLICY_FLAGS} <= flags
