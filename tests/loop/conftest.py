import json

import pytest

from tests.support.loops import Loop


@pytest.fixture(autouse=True)
def _apart(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("SPRT_MONITOR_URL", "SPRT_MONITOR_TOKEN"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def loop(cli):
    """Runs a shell script to the end, in this process, and gives the JSON."""

    def run(flags, script, code):
        assert cli("loop", "--json", *flags.split(), "--", "sh", "-c", script).code == code, cli.err + cli.out
        return json.loads(cli.out) if cli.out else None

    return run


@pytest.fixture
def launch(tmp_path, resources):
    return lambda flags, script, **options: resources(Loop(tmp_path, flags, script, **options))
