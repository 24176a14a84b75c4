"""`loop` without a monitor, on real processes."""

import os
import pty
import signal
import time
from contextlib import suppress

import pytest

from monitor.cli.loop.meter import Meter
from monitor.cli.loop.output import Tail
from monitor.cli.loop.run import Outcome
from monitor.cli.loop.terms import Terms
from tests.support.loops import ACCEPT, RUNS_TO_REJECT, are_gone, noted, runs_to_accept
from tests.support.servers import eventually

FAMILY = "echo $$ >> pids; sleep 60 & echo $! >> pids; setsid sleep 60 & echo $! >> pids; wait"


@pytest.mark.parametrize(("flags", "mtbf"), [("--mtbf 200runs -j 3", 200), ("--mtbf 10", 10)])
def test_clean_runs_accept_where_walds_bernoulli_test_does(loop, flags, mtbf):
    answer = loop(flags, "true", 0)
    assert (answer["exposure"], answer["unit"], answer["test"]) == (runs_to_accept(mtbf), "runs", "wald")


def test_a_failure_costs_the_runs_that_outweigh_it(loop):
    answer = loop("--mtbf 10runs", "test $SPRT_RUN != 3", 0)
    assert (answer["loop"]["runs"], answer["failures"]) == (runs_to_accept(10, 1), 1)


def test_a_reject_shows_the_end_of_the_output(cli):
    script = "echo start; echo OSError: port $$ is taken >&2; exit 4"
    assert cli("loop", "--mtbf", "200runs", "--", "sh", "-c", script).code == 1
    assert "REJECT  sh" in cli.out
    assert f"made {RUNS_TO_REJECT} runs" in cli.out
    assert "exit 4: OSError: port N is taken" in cli.out
    assert "      start\n" in cli.out


@pytest.mark.parametrize(
    ("script", "signature"),
    [("kill -SEGV $$", "SIGSEGV"), ("kill -TERM $$", "SIGTERM"), ("trap 'exit 0' TERM; sleep 60 & wait", "timeout")],
)
def test_a_signal_or_a_time_out_is_a_failure(loop, script, signature):
    answer = loop("--mtbf 200runs --timeout 0.3", script, 1)
    assert answer["causes"]["signatures"] == [{"name": signature, "failures": RUNS_TO_REJECT}]


@pytest.mark.slow
def test_a_time_out_kills_a_family_that_ignores_sigterm(loop, tmp_path):
    assert loop("--mtbf 200runs --timeout 0.5 --max-runs 1", f"trap '' TERM; {FAMILY}", 3)["failures"] == 1
    assert are_gone(noted(tmp_path / "pids", 3))


def test_what_a_pass_leaves_behind_neither_blocks_nor_survives(loop, tmp_path):
    assert loop("--mtbf 200runs --max-runs 2", "sleep 100 & echo $! >> pids", 3)["loop"]["ended"] == "max-runs"
    assert are_gone(noted(tmp_path / "pids", 2))


def test_quick_passes_do_not_overtake_a_hang(loop):
    answer = loop("--mtbf 5runs -j 4 --max-time 1.5", "test $SPRT_RUN != 2 || sleep 60", 3)
    assert (answer["exposure"], answer["failures"], answer["loop"]["ended"]) == (1, 0, "max-time")


def test_slow_failures_are_judged_in_their_place(loop):
    answer = loop("--mtbf 5runs -j 8", "test $SPRT_RUN -gt 5 || { sleep 0.7; exit 1; }", 1)
    assert [(each["verdict"], each["exposure"]) for each in answer["decisions"]] == [("reject", RUNS_TO_REJECT)]


def test_a_failure_seen_beyond_the_accept_counts_and_must_be_outweighed(loop):
    last = runs_to_accept(10)
    script = f"case $SPRT_RUN in {last}) sleep 0.7;; {last + 1}) exit 1;; esac"
    answer = loop(f"--mtbf 10runs -j 2 --max-runs {last + 3}", script, 3)
    assert (answer["verdict"], answer["gate"], answer["failures"]) == ("accept", "wait", 1)
    assert loop("--mtbf 10runs -j 2", script, 0)["exposure"] >= last + 1 + 7  # 10 ln 2


def test_a_failure_behind_a_run_that_is_cut_short_is_kept(loop):
    answer = loop("--mtbf 10runs -j 2 --max-time 1", "case $SPRT_RUN in 1) sleep 60;; 3) exit 1;; esac", 3)
    assert (answer["exposure"], answer["failures"]) == (1, 1)


def test_runs_that_are_killed_at_the_verdict_are_no_failures(loop, tmp_path):
    last = runs_to_accept(5)
    script = f"if [ $SPRT_RUN -gt {last} ]; then {FAMILY}; elif [ $SPRT_RUN = {last} ]; then sleep 0.7; fi"
    assert loop("--mtbf 5runs -j 2", script, 0)["failures"] == 0
    assert are_gone(noted(tmp_path / "pids", 3))


def test_time_is_summed_over_the_jobs(loop):
    began = time.monotonic()
    answer = loop("--mtbf 2s -j 4", "sleep 0.2", 0)
    assert 2 * ACCEPT <= answer["exposure"] <= 4 * (time.monotonic() - began)
    assert answer["loop"]["runs"] <= 2 * ACCEPT / 0.15


@pytest.mark.parametrize(("flags", "script"), [("--timeout 0.3", "sleep 60"), ("", "sleep 0.3; exit 1")])
def test_a_hang_earns_no_accept_by_its_length(loop, flags, script):
    assert loop(f"--mtbf 50ms -j 4 {flags}", script, 1)["decisions"][0]["verdict"] == "reject"


def test_a_pass_of_unusual_length_is_not_believed():
    meter = Meter(("c", "default"), "", Terms("s", 100.0, 2.0))
    lengths = [meter.event(Outcome(1, seconds, 0.0, 0)).elapsed for seconds in (9000, 1, 1, 9000)]
    assert lengths == [50, 1, 1, 10]


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_stops_the_runs_and_their_descendants(launch, tmp_path, how):
    running = launch("--mtbf 5runs -j 2 --json", FAMILY)
    pids = noted(tmp_path / "pids", 6)
    running.process.send_signal(how)
    answer = running.answer(128 + how)
    assert (answer["gate"], answer["failures"], answer["loop"]["ended"]) == ("wait", 0, "interrupted")
    assert are_gone(pids)


@pytest.mark.slow
def test_time_spent_suspended_is_no_exposure(launch, tmp_path):
    running = launch("--mtbf 1h --max-runs 1 --json", "echo 1 > began; sleep 0.5")
    noted(tmp_path / "began", 1)
    running.process.send_signal(signal.SIGSTOP)
    time.sleep(3)
    running.process.send_signal(signal.SIGCONT)
    assert running.answer(3)["exposure"] * 3600 < 2


@pytest.mark.slow
def test_runs_get_no_input_and_fail_even_if_sigchld_was_ignored(launch):
    ignore = lambda: signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # noqa: E731
    running = launch("--mtbf 5runs", "cat; exit 1", preexec_fn=ignore)
    assert running.finish() == 1
    assert "\x1b" not in running.err + running.out


def test_a_terminal_gets_a_bar_with_the_runs_still_needed(launch):
    ours, theirs = pty.openpty()
    script = r"sleep 0.05; test $SPRT_RUN != 9 || { printf 'bad \033]0;title\007\033[2J\233\010'; exit 1; }"
    running = launch("--mtbf 10runs --json", script, stderr=theirs, env={"TERM": "xterm", "COLUMNS": "100"})
    os.close(theirs)
    shown = b""
    with suppress(OSError), open(ours, "rb", buffering=0) as terminal:  # noqa: PTH123
        while chunk := terminal.read(4096):
            shown += chunk
    assert running.answer(0)["failures"] == 1
    text = shown.decode()
    assert f"0 runs, 0 failures; {runs_to_accept(10)} more clean runs to pass" in text
    assert "━" in text
    assert not any(each in text for each in ("\x1b[2J", "\x1b]0", "\x08", "\x07"))
    assert text.rindex("\x1b[?25h") > text.rindex("\x1b[?25l")


@pytest.mark.slow
def test_a_pipe_gets_sparse_lines(launch):
    running = launch("--mtbf 2000runs", "sleep 0.05")
    eventually(lambda: "more clean runs to pass" in running.err)
    assert running.err.count("\n") == 1


def test_any_output_gives_a_short_printable_message(loop):
    script = r"head -c 30000000 /dev/zero; head -c 9000 /dev/urandom; printf '\n\377\033[31mthe end\033[0m'; exit 1"
    message = loop("--mtbf 5runs --max-runs 1", script, 3)["latest_failure"]["message"]
    assert message.endswith("the end")
    assert len(message) <= 2000
    assert message.replace("\n", "").isprintable()


def test_secrets_are_hidden(loop, cli, monkeypatch):
    monkeypatch.setenv("SPRT_MONITOR_TOKEN", "hush-1")
    monkeypatch.setenv("DB_PASSWORD", "hush-and-more")
    script = "echo error: hush-1 $DB_PASSWORD db://me:hush@db token=$SPRT_MONITOR_TOKEN.; exit 1"
    answer = loop("--mtbf 5runs", script, 1)
    assert answer["latest_failure"]["message"].endswith("error: *** *** db://me:***@db token=.")
    assert "hush" not in cli.out + cli.err


def test_half_a_secret_is_not_left_by_the_cut():
    tail = Tail(["first-half-second-half"])
    tail.add(b"first-half-second-half" + b"\n" * 32_760)
    assert not tail.text()


@pytest.mark.parametrize(
    "words", [["./absent"], ["./plain"], ["env", "absent-program"], ["sh", "-c", "./plain"], ["A=hush true"]]
)
def test_a_command_that_cannot_start_is_bad_input(cli, tmp_path, words):
    (tmp_path / "plain").touch()
    assert cli("loop", "--mtbf", "5runs", "-j", "3", "--", *words).code == 2
    assert not cli.out
    assert "hush" not in cli.err


def test_a_later_127_is_a_failure(loop):
    assert loop("--mtbf 200runs", "test $SPRT_RUN = 1 || exit 127", 1)["failures"] == RUNS_TO_REJECT


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("", "--mtbf"),
        ("--mtbf 2runs", "mtbf"),
        ("--mtbf 9 --unit cycles", "runs or time"),
        ("--mtbf 2h --trials", "trials"),
        ("--mtbf 9 --test published", "wald or growth"),
        ("--mtbf 9 -j 0", "--jobs"),
        ("--mtbf 200runs --max-exposure 100", "use --max-runs"),
        ("--mtbf 9 --max-runs 0", "--max-runs"),
        ("--mtbf 9 --timeout 0", "--timeout"),
        ("--mtbf 9 --max-time soon", "--max-time"),
    ],
)
def test_bad_flags_run_nothing(loop, cli, tmp_path, flags, said):
    loop(flags, "touch ran", 2)
    assert said in cli.err
    assert not (tmp_path / "ran").exists()


def test_other_tests_and_a_settings_file(loop, tmp_path):
    assert loop("--mtbf 5runs --test growth", "true", 0)["test"] == "growth"
    assert loop("--mtbf 50runs --max-failures 2", "false", 1)["failures"] == 2
    (tmp_path / "m.yaml").write_text("defaults: {mtbf: 2h}\ncomponents: [{match: c, mtbf: 10, unit: runs}]")
    assert loop("-c m.yaml --component c", "true", 0)["exposure"] == runs_to_accept(10)
