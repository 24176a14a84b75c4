"""The demo, `check` and `loop`, installed outside the checkout."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support.data import ROOT
from tests.support.loops import RUNS_TO_REJECT, runs_to_accept


@pytest.fixture
def source(tmp_path, program):
    """A git repository of the files that the package is built from, as they are now."""
    folder = tmp_path / "source"
    shutil.copytree(ROOT / "monitor", folder / "monitor", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    identity = "-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"
    for words in (("init",), ("add", "."), (*identity, "commit", "-m", "Copy")):
        subprocess.run([program("git"), *words], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_demo_and_loop_run_from_an_installed_package(source, tmp_path, route):
    env = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "SPRT_"))}

    def run(*command, code=0):
        result = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert result.returncode == code, result.stdout + result.stderr
        return result.stdout

    package = f"git+{source.as_uri()}"
    if route == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", source)
        [package] = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    run(sys.executable, "-m", "pip", "--python", "env/bin/python", "install", "--no-compile", package)
    shutil.rmtree(source)

    shown = run(tmp_path / "env/bin/sprt-monitor", "demo", "--seconds", "0", "--port", "0", "--exit")
    words = {line.split()[0] for line in shown.splitlines() if line.strip()}
    assert {"ACCEPT", "REJECT", "RECOVERY", "REGRESSION", "HOLD", "RETRACTION", "Metrics"} <= words
    assert "Musa" in shown
    assert "above that of the baseline stable" in " ".join(shown.split())
    data = next((tmp_path / "env").rglob("sys1.csv"))
    run(tmp_path / "env/bin/sprt-monitor", "check", data, "--mtbf", "1000", "--report", "report.html")
    assert "Recovered at" in (tmp_path / "report.html").read_text()

    loop = tmp_path / "env/bin/sprt-monitor", "loop", "--json", "--mtbf", "10runs", "--"
    passing, failing = json.loads(run(*loop, "true")), json.loads(run(*loop, "false", code=1))
    assert (passing["verdict"], passing["exposure"]) == ("accept", runs_to_accept(10))
    assert (failing["verdict"], failing["failures"]) == ("reject", RUNS_TO_REJECT)
