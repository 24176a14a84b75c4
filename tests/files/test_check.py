"""`check`, `send` and the Python API, on files of events."""

import json
import subprocess
import sys

import numpy as np
import pytest

import monitor
from monitor.cli import terminal
from tests.support.data import SYS1, SYS1_FILE, failures, progress, write_events


def test_the_summary_is_short_and_readable(cli):
    lines = cli("check", SYS1_FILE, "--mtbf", "1000s").out.splitlines()
    assert len(lines) < 22
    assert lines[2] == "ACCEPT  sys1"
    assert lines[3].startswith("  The accept stands at 88,682 s with 136 failures in all. Recovered at")


def test_with_no_flags_it_says_what_has_been_demonstrated(cli):
    assert cli("check", SYS1_FILE).code == 3
    assert "Best MTBF demonstrated" in cli.out


def test_the_exit_code_is_the_worst_verdict(cli, tmp_path):
    events = [progress(9000, "good"), progress(1, "new"), *failures(SYS1[:6], "bad")]
    codes = [cli("check", write_events(tmp_path / "e.jsonl", events[:n]), "--mtbf", 1000).code for n in (1, 2, 8)]
    assert codes == [0, 3, 1]


def test_until_adds_a_failure_free_tail(cli):
    found = cli.check(SYS1_FILE, "--order", 1, "--until", 91208)
    assert found["fit"]["log_likelihood"] == pytest.approx(-975.363738, abs=1e-5)  # surpyval, with Musa's tail
    assert cli.check(SYS1_FILE, "--mtbf", 50_000, "--until", 1e12)["verdict"] == "accept"
    assert cli("check", SYS1_FILE, "--until", 5).code == 2


def test_bad_lines_are_named_and_the_rest_is_counted(cli, tmp_path):
    path = write_events(tmp_path / "e.jsonl", [progress(9000), {"component": "c", "exposure": -1}, {"component": "c"}])
    result = cli.json("check", path, "--mtbf", 1000)
    assert (cli.code, result["campaigns"][0]["verdict"]) == (2, "accept")
    assert [each.removeprefix(f"{path}, ")[:16] for each in result["refused"]] == [
        "line 2: exposure",
        "line 3: exposure",
    ]
    assert cli("check", path, "--mtbf", 1000, "--skip-bad").code == 0
    assert cli("send", path).code == 2
    assert "nothing was sent" in cli.err


@pytest.mark.parametrize("form", ["newest first", "utf-16", "an indented array"])
def test_events_as_people_save_them(cli, tmp_path, form):
    clean = write_events(tmp_path / "clean.jsonl", failures(SYS1, "café"))
    saved = {
        "newest first": b"\n".join(clean.read_bytes().splitlines()[::-1]),
        "utf-16": clean.read_text().replace("\n", "\r\n\r\n").encode("utf-16"),
        "an indented array": json.dumps(failures(SYS1, "café"), indent=2).encode(),
    }
    (tmp_path / "saved.txt").write_bytes(saved[form])
    assert cli.check(tmp_path / "saved.txt", "--mtbf", 1000) == cli.check(clean, "--mtbf", 1000)


def test_a_long_file_shows_progress(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(terminal, "_PROGRESS_AFTER", 0)
    assert "Analysing: 0%" in cli("check", SYS1_FILE).err


def test_a_name_is_neither_markup_nor_a_terminal_code(cli, tmp_path):
    assert r"[red]x\x1b[2J" in cli("check", write_events(tmp_path / "e.jsonl", [progress(1, "[red]x\x1b[2J")])).out


def test_the_python_api_takes_what_a_notebook_holds(cli):
    notebook = monitor.Monitor(mtbf="1000s")
    decisions = notebook.feed_all(monitor.Event("sys1", exposure=t) for t in np.array(SYS1, dtype=np.int64))
    assert [each.reason for each in decisions] == [
        each["reason"] for each in cli.check(SYS1_FILE, "--mtbf", "1000s")["decisions"]
    ]
    with pytest.raises(monitor.EventError, match="exposure"):
        notebook.feed(monitor.Event("sys1", exposure=float("nan")))
    with pytest.raises(monitor.SettingsError, match='did you mean "mtbf"'):
        monitor.Monitor(mtfb=1)


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from monitor.cli import main\ntry: main(['--help'])\nfinally: print(*sys.modules, file=sys.stderr)"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "demo" in result.stdout
    assert not {"numpy", "kafka", "rich", "msgspec"} & set(result.stderr.split())
