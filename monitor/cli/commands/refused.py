from argparse import ArgumentParser, Namespace

from monitor.alerts.message import rfc3339
from monitor.cli.flags import add_config
from monitor.cli.terminal import print_json
from monitor.settings.load import load
from monitor.store import refused
from monitor.store.connect import visiting
from monitor.wording import printable


def add_arguments(parser: ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("--limit", type=int, default=50, metavar="N", help="the latest N (default 50)")
    parser.add_argument("--json", action="store_true", help="print JSON")


def execute(arguments: Namespace) -> int:
    with visiting(load(arguments.config).store) as database:
        refusals = refused.latest(database, max(arguments.limit, 0))
    rows = [
        {
            "at": rfc3339(each.at),
            "position": each.position,
            "cause": each.cause,
            "message": each.message.decode(errors="backslashreplace"),
        }
        for each in refusals
    ]
    if arguments.json:
        print_json({"refused": rows})
        return 0
    for row in rows:
        print(f"{row['at']}  {row['position']}: {row['cause']}\n  {printable(row['message'][:200])}")
    if not rows:
        print("No message has been refused.")
    return 0
