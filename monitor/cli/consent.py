"""A command that changes a campaign shows what it will do, and asks first."""

import sys
from argparse import ArgumentParser, Namespace, _ArgumentGroup
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout

from monitor.cli.terminal import print_json
from monitor.errors import InputError
from monitor.wording import printable


def add_consent(parser: ArgumentParser | _ArgumentGroup) -> None:
    parser.add_argument("-y", "--yes", action="store_true", help="do not ask")
    parser.add_argument("--dry-run", action="store_true", help="only show what would happen")
    parser.add_argument("--json", action="store_true", help="print JSON; the text goes to standard error")


@contextmanager
def outcome(arguments: Namespace) -> Iterator[dict[str, object]]:
    """What the command puts into this is its JSON, which is printed even if it then stops short."""
    fields: dict[str, object] = {}
    try:
        with redirect_stdout(sys.stderr if arguments.json else sys.stdout):
            yield fields
    finally:
        if arguments.json and fields:
            print_json(fields)


def consents(arguments: Namespace, question: str, agrees: Callable[[str], bool]) -> bool:
    """False for a dry run. Raises `InputError` if nobody agrees."""
    if arguments.dry_run:
        print("\nA dry run: nothing was changed.")
        return False
    if arguments.yes:
        return True
    sys.stdout.flush()
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError("nothing was changed: there is no terminal to ask on; to go ahead, run it again with --yes")
    print(f"\n{printable(question)} ", end="", file=sys.stderr, flush=True)
    if not agrees(sys.stdin.readline().strip()):
        raise InputError("not confirmed, so nothing was changed")
    return True
