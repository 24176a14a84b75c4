"""docs/walkthrough.md, typed into one shell as it is written. Only the port is changed."""

import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.data import ROOT
from tests.support.servers import eventually, free_port

PAGE = (ROOT / "docs/walkthrough.md").read_text()
STEP = re.compile(r"^\$ (.*<<'EOF'\n(?:.*\n)*?EOF|.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
END = "-- exit code "


@pytest.fixture
def shell(tmp_path):
    """Gives a command's output and exit code. Variables, `$?` and background jobs carry over to the next."""
    env = {name: value for name, value in os.environ.items() if not re.match(r"SPRT_|\w+_PROXY$", name.upper())}
    env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"
    env["CURL_HOME"] = env["HOME"] = str(tmp_path)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(["sh"], cwd=tmp_path, env=env, text=True, start_new_session=True, **pipes) as process:

        def stop():
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        def run(command):
            print(f'{command}\ncode=$?; echo; echo "{END}$code"; (exit $code)', file=process.stdin, flush=True)
            printed = ""
            while not (line := process.stdout.readline()).startswith(END):
                assert line, f"the shell ended during {command}\n{printed}"
                printed += line
            return printed, int(line.removeprefix(END))

        watchdog = threading.Timer(120, stop)
        watchdog.start()
        yield run
        watchdog.cancel()
        stop()


def is_as_shown(printed, shown):
    """The page may wrap lines, and "…" stands for any text."""
    pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("…"))
    return re.fullmatch(pattern, " ".join(printed.split()))


def test_the_commands_print_what_is_shown_and_exit_as_shown(shell):
    assert set(re.findall(r"^```(\w+)", PAGE, re.MULTILINE)) == {"console"}
    session = "".join(re.findall(r"```console\n(.*?)```", PAGE, re.DOTALL)).replace(":9466", f":{free_port()}")
    steps = STEP.findall(session)
    assert len(steps) == len(re.findall(r"^\$ ", PAGE, re.MULTILINE))

    for (command, shown), (following, _) in zip(steps, [*steps[1:], ("", "")], strict=True):
        if command.startswith("grep "):  # an alert is logged a moment after its event is acknowledged
            eventually(lambda command=command: shell(command)[1] == 0, timeout=15)
        printed, code = shell(command)
        assert is_as_shown(printed, shown), f"$ {command}\n{printed}"
        assert code == 0 or following == "echo $?", f"{command} exits with {code}, which the page does not show"

    assert shell("wait $!")[1] == 0
