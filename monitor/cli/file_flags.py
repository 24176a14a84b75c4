"""The flags that say how a file is to be read."""

from argparse import ArgumentParser, Namespace, _ArgumentGroup
from pathlib import Path

import msgspec

from monitor.sources.reading.hints import Hints
from monitor.tracking.units import SECONDS

_COLUMN_FLAGS = {
    "gaps": "times between failures; with counts, the lengths of the intervals",
    "times": "cumulative times",
    "dates": "dates or timestamps",
    "counts": "failures per interval",
    "cumulative-counts": "cumulative failures",
    "component-column": "components",
    "campaign-column": "campaigns",
    "source-column": "rigs, whose exposure adds up",
    "result-column": "passes and failures",
    "signature-column": "kinds of failure",
    "severity-column": "severities",
    "message-column": "messages",
}


def add_file(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="events, a table, a workbook, a test report or a folder of them, or -"
    )
    group = parser.add_argument_group("what to read")
    group.add_argument("--component", metavar="NAME", help="pick this component, or name the file's only one")
    add_reading(parser, group)


def add_reading(parser: ArgumentParser, group: _ArgumentGroup) -> None:
    """All the `Hints` but `--component`. The commonest go in `group`."""
    group.add_argument("--campaign", metavar="NAME", help="pick this campaign, or name the file's only one")
    group.add_argument(
        "--where", action="append", default=[], metavar="COLUMN=A,B", help="keep only these rows; != leaves them out"
    )
    group.add_argument("--sheet", metavar="NAME", help="one sheet of a workbook (default: all)")
    group.add_argument(
        "--skip-bad", action="store_true", help="go on without the events, sheets or reports that are refused"
    )

    group = parser.add_argument_group("a table's columns", "A COLUMN is a heading, a position from 1, or none.")
    for flag, holds in _COLUMN_FLAGS.items():
        group.add_argument(f"--{flag}", metavar="COLUMN", help=f"the column of {holds}")
    group.add_argument("--failure-values", metavar="A,B", help="the results that are failures")
    group.add_argument("--ignore-column", action="append", default=[], metavar="COLUMN", help="it changes nothing")

    group = parser.add_argument_group("a table's times, numbers and text")
    group.add_argument("--time-unit", choices=SECONDS, help="the unit of the file's times, if it states none")
    group.add_argument("--start", metavar="VALUE", help="the date or time at which testing began")
    group.add_argument("--sort", action="store_true", help="put the rows in order of time")
    group.add_argument("--date-order", choices=("dmy", "mdy"), help="day or month first")
    group.add_argument("--timezone", metavar="NAME", help="for times that have none (default UTC)")
    group.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1251")

    group = parser.add_argument_group("test reports")
    group.add_argument(
        "--test-exposure",
        "--junit-exposure",
        choices=("time", "tests"),
        default="time",
        help="exposure is test time (default), or the number of tests",
    )
    group.add_argument("--count-retries", action="store_true", help="a pass on a retry is a failure")
    group.add_argument("--run-id", metavar="ID", help="tells apart runs whose reports are identical")


def hints_from(arguments: Namespace) -> Hints:
    return msgspec.convert(arguments, Hints, from_attributes=True)
