"""The unit's own commands, run as systemd runs them: each with the secrets as they are at that moment."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.data import ROOT, progress

UNIT = (ROOT / "deploy/systemd/sprt-monitor.service").read_text()
AWKWARD = "a=b $c 'd' \"e\" \\f #g"


class Unit:
    def __init__(self, folder, instance, secrets, **settings):
        self._folder, self.secrets = folder, secrets
        (folder / self._values("RuntimeDirectory")[0]).mkdir()
        self.monitor = instance(env=self._environment(), **settings)
        assert self._run("ExecStartPre")
        self.monitor.start()

    def _values(self, key):
        lines = UNIT.replace("%t", str(self._folder)).replace("%H", "host").splitlines()
        return [line.removeprefix(f"{key}=") for line in lines if line.startswith(f"{key}=")]

    def _environment(self):
        return dict(each.split("=", 1) for each in self._values("Environment")) | self.secrets

    def _run(self, key):
        places = {
            "/opt/sprt-monitor/bin": Path(sys.executable).parent,
            "/etc/sprt-monitor/monitor.yaml": self.monitor.config,
            "$MAINPID": self.monitor.process and self.monitor.process.pid,
            "$$": "$",
        }
        for command in self._values(key):
            for placeholder, actual in places.items():
                command = command.replace(placeholder, str(actual))
            if subprocess.run(shlex.split(command), env=os.environ | self._environment()).returncode:
                return False
        return True

    def reload(self, **secrets):
        self.secrets, before = secrets, self.monitor.log.count("reloaded")
        return self._run("ExecReload") and self.monitor.until(lambda: self.monitor.log.count("reloaded") > before)

    def takes(self, token):
        return self.monitor.post([progress(1)], headers={"Authorization": f"Bearer {token}"}).status_code == 202


def test_a_reload_takes_changed_new_and_withdrawn_secrets(tmp_path, instance, hook, program):
    program("/bin/kill")
    receiver = {"type": "webhook", "url": hook.url, "headers": {"X-Key": "${KEY:-none}", "X-Old": "${OLD:-none}"}}
    settings = {"auth": {"write_token": "${TOKEN}"}, "alerts": [receiver], "defaults": {"mtbf": 1}}
    unit = Unit(tmp_path, instance, {"TOKEN": "first-s3cret", "OLD": "old-s3cret"}, **settings)
    assert unit.takes("first-s3cret")

    assert unit.reload(TOKEN="second-s3cret", KEY=AWKWARD, LINES="one\nTOKEN=two")
    assert (unit.takes("first-s3cret"), unit.takes("second-s3cret")) == (False, True)
    unit.monitor.post([progress(9)], headers={"Authorization": "Bearer second-s3cret"})
    [request] = unit.monitor.until(lambda: hook.requests)
    assert (request["headers"]["X-Key"], request["headers"]["X-Old"]) == (AWKWARD, "none")

    assert not unit.reload()  # without the token
    assert unit.takes("second-s3cret")
    assert "s3cret" not in unit.monitor.log
    assert [each.stat().st_mode & 0o777 for each in (tmp_path / "sprt-monitor").iterdir()] == [0o600]


@pytest.mark.parametrize("content", [None, b"", b"TOKEN=s3cret\n", b"A=1\0TOKEN=s3cr", b"s3cret\0"])
def test_a_saved_environment_that_is_absent_or_cut_short_is_refused(cli, tmp_path, monkeypatch, content):
    (tmp_path / "m.yaml").write_text('auth: {write_token: "${TOKEN:-fallback}"}')
    monkeypatch.setenv("SPRT_MONITOR_ENVIRONMENT", str(tmp_path / "saved"))
    if content is not None:
        (tmp_path / "saved").write_bytes(content)
    assert cli("validate", "-c", tmp_path / "m.yaml").code == 2
    assert "SPRT_MONITOR_ENVIRONMENT: " in cli.err
    assert "s3cr" not in cli.err
