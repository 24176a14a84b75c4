"""Small files that would take gigabytes, and long ones. The commands run under a cap on memory."""

import json
import os
import pty
import resource
import subprocess
import sys
import zipfile

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from monitor import EventError
from monitor.cli import terminal
from monitor.cli.commands import check
from monitor.service import offline
from monitor.sources.files import events
from monitor.sources.json_events import split_events
from monitor.sources.reading import contents
from monitor.store import packing
from tests.support.data import SYS1_FILE, failures, progress, stepped_times, write_events
from tests.support.fuzzing import TARGETS
from tests.support.rigs import correction


def capped(*words):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))

    command = [sys.executable, "-m", "monitor", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, preexec_fn=cap, timeout=120)


def workbook(path, cells):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for (row, column), value in cells.items():
            sheet.write(row, column, value)
    return path


@pytest.mark.slow
@pytest.mark.parametrize("corner", [(99_999, 701), (1_048_575, 16_383), (15_000, 701)])
def test_a_stray_cell_in_a_far_corner_is_refused(tmp_path, corner):
    done = capped("check", workbook(tmp_path / "a.xlsx", {(0, 0): "TBF", (1, 0): 5, corner: 1}), "--mtbf", 1)
    assert (done.returncode, "a stray cell" in done.stderr) == (2, True)


@pytest.mark.slow
def test_a_long_text_in_every_row_is_refused(tmp_path):
    cells = {(row, column): value for row in range(1, 3000) for column, value in enumerate((1, "short"))}
    plain = workbook(tmp_path / "plain.xlsx", {(0, 0): "TBF"} | cells)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"short", b"x" * 10**6))
    done = capped("check", tmp_path / "a.xlsx", "--mtbf", 1)
    assert (done.returncode, "a long text that is repeated" in done.stderr) == (2, True)


def test_a_table_that_starts_far_down_keeps_its_row_numbers(tmp_path, cli):
    path = workbook(tmp_path / "a.xlsx", {(40, 3): "TBF", (41, 3): 5, (43, 3): "soon"})
    assert 'row 44, column "TBF"' in cli("check", path).err


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["[{}]", "{{<<: [{}]}}"])
def test_aliases_that_stand_for_billions_of_values_are_refused(tmp_path, shape):
    lines = [f"a{n + 1}: &a{n + 1} " + shape.format(", ".join([f"*a{n}"] * 9)) for n in range(11)]
    (tmp_path / "a.yaml").write_text("\n".join(["a0: &a0 {x: y}", *lines]))
    done = capped("validate", "-c", tmp_path / "a.yaml")
    assert (done.returncode, "with its aliases written out" in done.stderr) == (2, True)


def test_ordinary_aliases_are_taken(tmp_path, cli):
    (tmp_path / "a.yaml").write_text("defaults: &usual {mtbf: 5}\ncomponents: [{<<: *usual, match: a}]")
    assert cli("validate", "-c", tmp_path / "a.yaml").code == 0


def test_too_many_campaigns_or_bad_lines_are_refused(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(contents, "MAX_CAMPAIGNS", 3)
    monkeypatch.setattr(events, "MAX_REFUSED", 3)
    assert "over 3 campaigns" in cli("check", write_events(tmp_path / "a", [progress(1, name) for name in "abcd"])).err
    bad = write_events(tmp_path / "b", [progress(1), *failures([-1] * 4)])
    assert "over 3 bad lines" in cli("check", bad, "--skip-bad").err
    assert cli.code == 2


def test_a_log_that_went_to_the_disk_is_still_corrected_and_searched_for_ids(tmp_path, cli, monkeypatch):
    times = stepped_times(1, (3000, 1))
    sent = [each | {"id": str(n), "signature": "ab"[n % 2]} for n, each in enumerate(failures(times))]
    path = write_events(tmp_path / "e.jsonl", [*sent, *sent[:5], correction("retract", {"signature": "b"})])
    in_memory = cli.check(path, "--mtbf", 1)
    monkeypatch.setattr(offline, "_KEPT_IN_MEMORY", 2000)
    assert cli.check(path, "--mtbf", 1) == in_memory
    assert in_memory["failures"] == (len(times) + 1) // 2


def test_campaigns_that_were_packed_away_come_out_the_same(tmp_path, cli, monkeypatch):
    times = enumerate(stepped_times(2, (4500, 1)))
    path = write_events(tmp_path / "e.jsonl", [{"component": "abc"[n % 3], "exposure": t} for n, t in times])
    in_memory = cli.json("check", path, "--mtbf", 2, "--steps")
    monkeypatch.setattr(packing, "_BUDGET_KB", 0)
    monkeypatch.setattr(packing, "_PACK_EVERY", 1)
    assert cli.json("check", path, "--mtbf", 2, "--steps") == in_memory
    assert sum(each["failures"] for each in in_memory["campaigns"]) == len(path.read_text().splitlines())


JSON = st.recursive(
    st.none() | st.integers() | st.text('"\\{}[],é \n'),
    lambda inner: st.lists(inner) | st.dictionaries(st.text('"]a'), inner),
    max_leaves=12,
)


@given(st.lists(JSON, min_size=1), st.sampled_from([None, 1]), st.integers(1, 200))
def test_an_array_is_split_as_a_parser_would_and_a_cut_one_is_refused(items, indent, cut):
    body = json.dumps(items, indent=indent).encode()
    assert [json.loads(each.message) for each in split_events(body)[1]] == items
    with pytest.raises(EventError, match="not valid JSON"):
        list(split_events(body[: max(len(body) - cut, 1)])[1])


@pytest.mark.parametrize("fault", [MemoryError(), ZeroDivisionError("hunter2"), RecursionError(), GeneratorExit()])
def test_an_unexpected_error_is_no_verdict(cli, monkeypatch, fault):
    def read_file(*arguments):
        raise fault

    monkeypatch.setattr(check, "read_file", read_file)
    assert cli("check", SYS1_FILE).code == 70
    assert type(fault).__name__ in cli.err
    assert "hunter2" not in cli.err


def test_a_terminal_shows_progress_and_then_clears_it(monkeypatch):
    screen, device = pty.openpty()
    with os.fdopen(screen, "rb", buffering=0) as shown, os.fdopen(device, "w") as stream:
        monkeypatch.setattr(sys, "stderr", stream)
        monkeypatch.setattr(terminal, "_PROGRESS_AFTER", 0)
        with terminal.progress("Reading") as update:
            update(0.25)
        print(flush=True, file=stream)
        seen = b""
        while not seen.endswith(b"\n"):
            seen += os.read(shown.fileno(), 100)
    assert seen == b"Reading: 25%\r\x1b[K\r\n"


@pytest.mark.parametrize("target", TARGETS)
def test_the_fuzzer_has_seeds_and_they_and_their_halves_pass(target, tmp_path):
    check_one, seeds = TARGETS[target]
    assert seeds()
    for seed in seeds():
        check_one(seed, tmp_path)
        check_one(seed[: len(seed) // 2], tmp_path)
