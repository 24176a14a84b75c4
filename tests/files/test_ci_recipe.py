"""docs/ci.md, run as it is written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support.data import ROOT

PAGE = (ROOT / "docs/ci.md").read_text()
[SETTINGS], (ONE_JOB, SHARD_JOB, LAST_JOB) = (
    re.findall(rf"```{kind}\n(.*?)```", PAGE, re.S) for kind in ("yaml", "sh")
)
SUITE = """
import os, pytest
@pytest.mark.parametrize("n", range(int(os.environ["SIZE"])))
def test_it(n):
    if n == int(os.environ.get("STOP", -1)): pytest.exit("stopped")
    assert n >= int(os.environ.get("RED", 0))
"""


@pytest.mark.slow
def test_the_recipe_passes_only_whole_green_builds_and_leaves_nothing_behind(instance, hook, tmp_path):
    monitor = instance(**yaml.safe_load(SETTINGS), alerts=[{"type": "webhook", "url": hook.url}]).start()
    (tmp_path / "pytest.ini").write_text("[pytest]\naddopts = -xq --tb=no\n")
    for name in "ab":
        (tmp_path / f"test_{name}.py").write_text(SUITE)

    def job(script, build, **variables):
        env = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
            "SPRT_MONITOR_URL": monitor.url,
            "BUILD": build,
            **{name: str(value) for name, value in variables.items()},
        }
        done = subprocess.run(["sh", "-c", script], cwd=tmp_path, env=env, capture_output=True, text=True, check=False)
        print(done.stdout[-600:], done.stderr)
        return done.returncode

    assert job(ONE_JOB, "green", SIZE=2260) == 0
    assert job(ONE_JOB, "red", SIZE=10, RED=5) == 1
    assert job(ONE_JOB, "small", SIZE=10) == 3
    assert job(ONE_JOB, "stopped", SIZE=10, STOP=5) == 2

    assert job(SHARD_JOB, "sharded", SHARD=1, TESTS="test_a.py", SIZE=4510) == 0
    assert job(SHARD_JOB, "sharded", SHARD=2, TESTS="test_b.py", SIZE="not a number") == 2
    assert job(LAST_JOB, "sharded", SHARDS=2) == 2
    assert job(SHARD_JOB, "sharded", SHARD=2, TESTS="test_b.py", SIZE=10) == 0
    assert [job(LAST_JOB, "sharded", SHARDS=2) for _ in range(2)] == [0, 0]

    phases = {each["campaign"]: each["phase"] for each in monitor.campaigns()}
    assert phases == dict.fromkeys(("green", "red", "small", "sharded"), "closed")
    assert not monitor.samples(None, component="shop")
    monitor.until(lambda: len(hook.alerts()) >= 3 and not monitor.metric("sprt_alerts_pending"))
    assert sorted((each["campaign"], each["kind"], each["status"], each["severity"]) for each in hook.alerts()) == [
        ("green", "accept", "notice", "info"),
        ("red", "reject", "notice", "info"),
        ("sharded", "accept", "notice", "info"),
    ]
