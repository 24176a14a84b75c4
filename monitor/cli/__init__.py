"""The `sprt-monitor` command. A command's module is imported only when it is asked for, which keeps `--help` quick."""

import argparse
import io
import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module

from monitor.errors import InputError
from monitor.version import __version__

COMMANDS = {
    "demo": "see the service at work on bundled campaigns, with no set-up",
    "run": "run the service",
    "check": "analyse a file of failure data",
    "send": "send a file's events to Kafka or to a running monitor",
    "gate": "ask a running monitor for a verdict, or wait for one",
    "loop": "run a command again and again, until there is a verdict",
    "failures": "list, search or group a campaign's failures",
    "retract": "take back false failures, or restore them",
    "rejudge": "judge a campaign again under the present settings",
    "acknowledge": "lift the holds that wait for a person",
    "export": "write out a campaign's event log",
    "delete": "remove a campaign for good",
    "plan": "show the risks and duration of a test before running it",
    "validate": "check a settings file",
    "test-alert": "send a test alert to the receivers",
    "refused": "list the messages that the service refused",
    "schema": "print the JSON Schema of events or of settings",
}
BAD_INPUT, UNEXPECTED = 2, 70


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        return _run(words)
    except InputError as error:
        from monitor.cli.refusals import explained

        print(explained(error, words), file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except SystemExit:
        raise
    except BaseException as error:  # Python's own exit code, 1, would read as a reject
        traceback.print_tb(error.__traceback__, limit=-20)  # but not the message, which could hold a secret
        print(f"error: an unexpected {type(error).__name__}; please report the lines above", file=sys.stderr)
        return UNEXPECTED


def _run(words: list[str]) -> int:
    # Small matrices gain nothing from BLAS threads, which spin while they wait.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not crash a terminal that cannot show it
    parser = argparse.ArgumentParser(
        prog="sprt-monitor",
        description="Sequential reliability tests on failure events: accept, reject or continue, at a stated risk.",
        epilog="check, gate and loop exit with 0 for accept, 1 for reject, 3 for continue or a hold, 2 for bad input.",
    )
    parser.add_argument("--version", action="version", version=f"sprt-monitor {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if words[:1] == [name]:
            command = import_module(f"monitor.cli.commands.{name.replace('-', '_')}")
            command.add_arguments(subparser)
            subparser.set_defaults(execute=command.execute)
    arguments = parser.parse_args(words or ["--help"])
    return int(arguments.execute(arguments))
