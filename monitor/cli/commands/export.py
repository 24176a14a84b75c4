"""The log is spooled to disk and given out only when whole, since its beginning alone could show a false accept."""

import math
import shutil
import sys
import uuid
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from monitor.cli.remote import RemoteCampaign, add_campaign
from monitor.cli.spreadsheet import write_spreadsheet
from monitor.cli.terminal import print_problems
from monitor.errors import InputError
from monitor.wording import amount, printable

_BROKE_OFF = b"\nThe export broke off, so this is not a whole log.\n"


def add_arguments(parser: ArgumentParser) -> None:
    add_campaign(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: standard output")
    parser.add_argument(
        "--format", choices=("jsonl", "csv"), help="jsonl (default) for check and send; csv, as with -o x.csv, to read"
    )


def execute(arguments: Namespace) -> int:
    path = None if str(arguments.output) == "-" else arguments.output
    as_csv = arguments.format == "csv" or (not arguments.format and path and path.suffix.lower() == ".csv")
    with closing(RemoteCampaign(arguments)) as remote:
        campaign = remote.verdict()
        try:
            with _whole_file(path) if path else _standard_output() as out, TemporaryFile() as spool:
                _download(remote, spool)
                if as_csv:
                    write_spreadsheet(spool, remote.key, _retracted(remote), out)
                else:
                    shutil.copyfileobj(spool, out)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"{path or 'the export'}: cannot be written: {error.strerror}") from None
    if (start := campaign.get("log_starts_at")) is not None:
        print_problems("note", [f"the log starts at {amount(start, campaign['unit'])}, when the store was upgraded"])
    if path:
        print(printable(f"Wrote {path}"), file=sys.stderr)
    return 0


def _download(remote: RemoteCampaign, spool: IO[bytes]) -> None:
    last = b""
    with remote.client.stream("/api/v1/events", **remote.key) as response:
        if (current := response.headers.get("Sprt-Current")) is None:
            raise InputError(f"{remote.client.name} is not a monitor")
        for piece in response.iter_bytes():
            spool.write(piece)
            last = piece or last
    if not last.endswith(b"\n"):
        raise InputError(f"the answer of the monitor at {remote.client.name} broke off")
    if current == "false":
        print_problems("warning", ["events are still unread, so the export lacks them and its verdict may be wrong"])
    spool.seek(0)


def _retracted(remote: RemoteCampaign) -> Iterator[int]:
    """Oldest first, so failures that arrived after the download are never reached."""
    failures = (each for page in remote.failure_pages(math.inf) for each in page["failures"])
    events = groupby(failures, key=itemgetter("number"))
    return reversed(bytes(all(each["retracted"] for each in portions) for _, portions in events))


@contextmanager
def _standard_output() -> Iterator[IO[bytes]]:
    """A pipe does not carry the exit code, so a failure leaves a line that is no event."""
    try:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    except BaseException:
        with suppress(OSError):
            sys.stdout.buffer.write(_BROKE_OFF)
            sys.stdout.buffer.flush()
        raise


@contextmanager
def _whole_file(path: Path) -> Iterator[IO[bytes]]:
    if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
        with path.open("wb") as out:
            yield out
        return
    path = path.resolve()
    partial = path.with_name(f".export-{uuid.uuid4().hex}.partial")
    try:
        with partial.open("xb") as out:
            if path.exists():
                shutil.copymode(path, partial)
            yield out
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
