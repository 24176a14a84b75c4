import math
import os
import re
import shlex
import socket
import sys
import time
from argparse import REMAINDER, ArgumentParser, Namespace
from contextlib import closing, suppress
from pathlib import Path

from monitor.cli.client import Client, UnreachableError
from monitor.cli.commands import EXIT_CODES
from monitor.cli.flags import add_config, add_objective, add_tuning, policy_overrides, timeout_seconds
from monitor.cli.loop import unsent
from monitor.cli.loop.alarm import Alarm
from monitor.cli.loop.display import Display
from monitor.cli.loop.driver import Driver, Ending, Limits
from monitor.cli.loop.judge import Judge
from monitor.cli.loop.local import Local
from monitor.cli.loop.meter import Meter
from monitor.cli.loop.output import secrets_in
from monitor.cli.loop.pool import Pool
from monitor.cli.loop.result import Result, answer_of, print_result
from monitor.cli.loop.rig import Rig
from monitor.cli.loop.run import Command
from monitor.cli.loop.terms import FLAGS, own_policy, terms_of
from monitor.cli.terminal import print_json
from monitor.errors import InputError
from monitor.tracking.event import MAX_NAME, Key, encode
from monitor.wording import counted, printable

_MAX_JOBS = 256
_REQUEST_TIMEOUT = 10.0
_LAST_TRY = 3.0  # after a signal; a service manager kills soon after


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] -- COMMAND [ARGUMENT ...]"
    parser.epilog = "Example: sprt-monitor loop --mtbf 200runs -- pytest tests/test_flaky.py"
    parser.add_argument("words", nargs=REMAINDER, metavar="COMMAND", help="run as it is, with no shell")
    parser.add_argument("-j", "--jobs", type=int, default=1, metavar="N", help="runs at a time (default 1)")
    parser.add_argument("--timeout", metavar="TIME", help="a run that takes this long is killed, and is a failure")
    parser.add_argument("--max-runs", type=int, metavar="N", help="give up after this many runs, with exit code 3")
    parser.add_argument("--max-time", metavar="TIME", help="give up after this long, such as 30m, with exit code 3")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_config(parser)
    add_objective(
        parser,
        mtbf="the objective, in runs or in time, such as 200runs or 2h",
        test="wald (the default) or growth",
        unit="runs (the default), or a unit of time",
    )
    rig = parser.add_argument_group("as a rig", "The monitor judges, by its own settings.")
    rig.add_argument(
        "--url", help="the monitor (with --component: $SPRT_MONITOR_URL); a token goes in $SPRT_MONITOR_TOKEN"
    )
    rig.add_argument("--component", metavar="NAME", help="the thing under test")
    rig.add_argument("--campaign", default="default", metavar="NAME", help="its build or release")
    rig.add_argument("--source", metavar="NAME", help="this rig (default: the host's name)")
    rig.add_argument(
        "--patience", default="5m", metavar="TIME", help="wait this long for it at the start and the end (default 5m)"
    )
    rig.add_argument(
        "--unsent", type=Path, default=Path(), metavar="FOLDER", help="where to save what it did not take (default .)"
    )
    add_tuning(parser, FLAGS)


def execute(arguments: Namespace) -> int:
    url = arguments.url if arguments.url is not None else arguments.component and os.environ.get("SPRT_MONITOR_URL")
    _check(arguments, url)
    command, limits, alarm = _command(arguments, url), _limits(arguments), Alarm()
    key = arguments.component or _name_of(command), arguments.campaign
    judge: Judge
    if url:
        judge = rig = _connect(Client(url, timeout=_REQUEST_TIMEOUT), key, arguments, limits.patience, alarm)
        meter = Meter(key, socket.gethostname() if arguments.source is None else arguments.source, rig.terms)
    else:
        settings, policy = own_policy(arguments.config, policy_overrides(arguments), key)
        judge, meter = Local(key, settings, policy), Meter(key, arguments.source or "", terms_of(policy))

    with alarm.catching_signals(), closing(Display(meter)) as display:
        if (verdict := judge.standing().verdict) != "continue":
            display.say(f"The campaign's {verdict} dates from before this loop. A new build needs a new --campaign.")
        pool = Pool(command, arguments.jobs, alarm.wake)
        ending: Ending = "interrupted"
        undelivered: tuple[int, str | None] = 0, None
        try:
            ending = Driver(pool, meter, judge, display, alarm, limits).drive()
        finally:
            if isinstance(judge, Rig):
                _flush(judge, 0.0 if ending == "outage" else limits.patience, alarm)
                undelivered = _keep(judge, arguments.unsent, display)

    result = Result(meter.runs, meter.failures, meter.exposure, ending, *undelivered)
    answer = answer_of(key, judge.answer(), result)
    if arguments.json:
        print_json(answer)
    else:
        print_result(answer, result)
    return 128 + alarm.signals[0] if ending == "interrupted" else EXIT_CODES[answer["gate"]]


def _check(arguments: Namespace, url: str | None) -> None:
    if os.name != "posix":
        raise InputError("loop needs process groups, which this system does not have")
    if not 1 <= arguments.jobs <= _MAX_JOBS:
        raise InputError(f"--jobs: must be from 1 to {_MAX_JOBS}")
    if arguments.max_runs is not None and arguments.max_runs < 1:
        raise InputError("--max-runs: must be at least 1")
    for flag in ("component", "campaign", "source"):
        name = getattr(arguments, flag)
        if name is not None and not (0 < len(name) <= MAX_NAME and name.isprintable()):
            raise InputError(f"--{flag}: expected 1 to {MAX_NAME} printable characters")
    if arguments.url == "":
        raise InputError("--url: is empty")
    if url and not arguments.component:
        raise InputError("--component: is required with --url")
    if url and arguments.config:
        raise InputError("--config: the monitor judges by its own settings, so leave the file out")
    if not arguments.unsent.is_dir():
        raise InputError(f"--unsent: {arguments.unsent} is not a folder")


def _command(arguments: Namespace, url: str | None) -> Command:
    words = arguments.words[arguments.words[:1] == ["--"] :]
    if not words:
        raise InputError("give the command after --, as in: sprt-monitor loop --mtbf 200runs -- pytest")
    secrets = secrets_in(os.environ, [url or "", os.environ.get("SPRT_MONITOR_URL", "")])
    environment = {name: value for name, value in os.environ.items() if name != "SPRT_MONITOR_TOKEN"}
    return Command(words, environment, secrets, _seconds(arguments.timeout, "--timeout"))


def _name_of(command: Command) -> str:
    """Only the program's name, since its arguments may hold secrets."""
    name = Path(command.words[0]).name
    return name if re.fullmatch(r"[\w.+-]{1,100}", name) else "command"


def _limits(arguments: Namespace) -> Limits:
    seconds, patience = _seconds(arguments.max_time, "--max-time"), _seconds(arguments.patience, "--patience")
    return Limits(arguments.max_runs or math.inf, seconds, patience)


def _seconds(text: str | None, flag: str) -> float:
    if not (seconds := math.inf if text is None else timeout_seconds(text, flag)):
        raise InputError(f"{flag}: must be above 0")
    return seconds


def _connect(client: Client, key: Key, arguments: Namespace, patience: float, alarm: Alarm) -> Rig:
    """Nothing runs until the monitor has said what it measures."""
    deadline, told = time.monotonic() + patience, False
    while True:
        try:
            return Rig(client, key, policy_overrides(arguments), alarm.wake)
        except UnreachableError as error:
            if time.monotonic() >= deadline:
                raise
            if not told:
                print(f"Waiting up to {arguments.patience}: {printable(str(error))}", file=sys.stderr)
                told = True
            time.sleep(0.5)


def _flush(rig: Rig, patience: float, alarm: Alarm) -> None:
    """The first signal cuts the wait short, and the second ends it."""
    deadline = time.monotonic() + patience
    while rig.is_busy and time.monotonic() < deadline and len(alarm.signals) < 2:
        if alarm.interruption:
            deadline = min(deadline, time.monotonic() + _LAST_TRY)
        alarm.sleep(0.05)


def _keep(rig: Rig, folder: Path, display: Display) -> tuple[int, str | None]:
    if not (events := rig.close()):
        return 0, None
    failures = sum(event.failures for event in events)
    lost = f"Not delivered: {counted(len(events), 'run')}, with {counted(failures)}."
    if path := unsent.save(events, folder):
        display.say(f"{lost} They are saved; deliver them with:")
        display.say(f"  sprt-monitor send {shlex.quote(str(path))} --url {shlex.quote(rig.address)}")
        return len(events), str(path)
    display.say(f"{lost} No file could be written, so here they are, for sprt-monitor send:")
    with suppress(OSError):
        sys.stderr.writelines(f"{encode(event).decode()}\n" for event in events)
    return len(events), None
