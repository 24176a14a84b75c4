"""The commands, by job. A command's module is imported only when it is asked for, which keeps `--help` quick."""

from argparse import SUPPRESS, ArgumentParser, RawDescriptionHelpFormatter
from importlib import import_module

from monitor.version import __version__

JOBS = {
    "try it, with no service": {
        "demo": "see the service at work on bundled campaigns, with no set-up",
        "check": "analyse a file of failure data",
        "loop": "run a command again and again, until there is a verdict",
        "plan": "show the risks and duration of a test before running it",
    },
    "run the service": {
        "run": "take in events, judge them, serve the results and send alerts",
        "validate": "check a settings file",
        "test-alert": "send a test alert to the receivers",
        "refused": "list the messages that the service refused",
        "schema": "print the JSON Schema of events or of settings",
    },
    "feed it and ask it": {
        "send": "send a file's events to Kafka or to a running monitor",
        "gate": "ask a running monitor for a verdict, or wait for one",
        "failures": "list, search or group a campaign's failures",
        "export": "write out a campaign's event log",
    },
    "correct a campaign": {
        "retract": "take back false failures, or restore them",
        "acknowledge": "lift the holds that wait for a person",
        "rejudge": "judge a campaign again under the present settings",
        "delete": "remove a campaign for good",
    },
}
COMMANDS = {name: summary for commands in JOBS.values() for name, summary in commands.items()}

_PURPOSE = """\
Sequential reliability tests on failure events: accept, reject or continue, at a
stated risk."""
_EPILOG = """\
Each command has its own --help. check, gate and loop exit with 0 for accept,
1 for reject, 3 for continue or a hold, and 2 for bad input."""


def parser_for(command: str) -> ArgumentParser:
    """It knows every command's name, but the flags of only this one."""
    parser = ArgumentParser(
        prog="sprt-monitor",
        usage="%(prog)s COMMAND [options]",
        description=f"{_PURPOSE}\n\n{_by_job()}",
        epilog=_EPILOG,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"sprt-monitor {__version__}")
    # argparse can list commands only under one heading, so the description lists them.
    choices = parser.add_subparsers(prog=parser.prog, dest="command", metavar="COMMAND", required=True, help=SUPPRESS)
    for name, summary in COMMANDS.items():
        subparser = choices.add_parser(name, description=summary, allow_abbrev=False)
        if name == command:
            module = import_module(f"monitor.cli.commands.{name.replace('-', '_')}")
            module.add_arguments(subparser)
            subparser.set_defaults(execute=module.execute)
    return parser


def _by_job() -> str:
    width = max(map(len, COMMANDS))
    return "\n\n".join(
        "\n".join([f"{job}:", *(f"  {name:<{width}}  {summary}" for name, summary in commands.items())])
        for job, commands in JOBS.items()
    )
