"""Output for people, and for programs."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import msgspec
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from monitor.errors import InputError
from monitor.wording import printable

_STYLES = {"accept": "bold green", "reject": "bold red", "continue": "bold", "accept, on hold": "bold yellow"}
_PROGRESS_AFTER = 1.5
_PROBLEMS_SHOWN = 20


def console() -> Console:
    """Users' text is never read as markup. Into a pipe, no line is broken."""
    return Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 1000)


def standing_of(verdict: str, gate: str) -> str:
    return "accept, on hold" if verdict == "accept" and gate != "pass" else verdict


def verdict_line(verdict: str, component: str, campaign: str, word: str | None = None) -> Text:
    name = component if campaign == "default" else f"{component} / {campaign}"
    return Text.assemble(((word or verdict).upper(), _STYLES[verdict]), "  ", (printable(name), "bold"))


def print_indented(text: str, style: str = "") -> None:
    console().print(Padding(Text(printable(text), style), (0, 0, 0, 2), expand=False))


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    rows = list(facts)
    width = max((len(name) for name, _ in rows), default=0)
    for name, value in rows:
        line = Text.assemble((f"  {printable(name):<{width}}  ", "dim"), printable(value))
        console().print(line, soft_wrap=" " not in value)  # a link must stay in one piece


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], text: Sequence[str] = ()) -> None:
    """The columns that are named in `text` hold words, and the others numbers."""
    table = Table(box=None, header_style="bold", padding=(0, 0, 0, 2))
    for heading in headings:
        table.add_column(printable(heading), justify="left" if heading in text else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    console().print()
    console().print(table)


def print_json(value: object) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(value)) + b"\n")


def print_json_list(name: str, items: Iterable[object], others: dict[str, object]) -> None:
    """As `print_json` would print `{name: items} | others`, with one item in memory at a time."""
    opening, _, closing = msgspec.json.format(msgspec.json.encode({name: [None]} | others)).partition(b"null")
    sys.stdout.flush()
    sys.stdout.buffer.write(opening)
    for place, item in enumerate(items):
        text = b",\n" * bool(place) + msgspec.json.format(msgspec.json.encode(item))
        sys.stdout.buffer.write(text.replace(b"\n", b"\n    "))
    sys.stdout.buffer.write(closing + b"\n")


def print_problems(label: str, problems: Sequence[str]) -> None:
    for problem in problems[:_PROBLEMS_SHOWN]:
        print(f"{label}: {printable(problem)}", file=sys.stderr)
    if len(problems) > _PROBLEMS_SHOWN:
        print(f"{label}: and {len(problems) - _PROBLEMS_SHOWN:,} more", file=sys.stderr)


def write_file(path: Path, text: str) -> None:
    if path.is_file() and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: exists and is not an .html file, so it was left alone")
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    print(f"Wrote {path}", file=sys.stderr)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share that is done. Nothing shows unless the work is slow."""
    live, due, shown = sys.stderr.isatty(), time.monotonic() + _PROGRESS_AFTER, False

    def update(share: float) -> None:
        nonlocal due, shown
        if time.monotonic() >= due:
            due, shown = time.monotonic() + (0.1 if live else 5.0), True
            print(f"{label}: {share:.0%}", end="\r" if live else "\n", file=sys.stderr, flush=True)

    try:
        yield update
    finally:
        if live and shown:
            print("\x1b[K", end="", file=sys.stderr)
