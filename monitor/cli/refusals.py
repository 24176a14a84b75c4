"""How bad input is told: the cause, and for a question the first rows and the commands that would work."""

import shlex
from itertools import zip_longest

from monitor.errors import InputError
from monitor.sources.reading.question import Question
from monitor.wording import printable


def explained(error: InputError, words: list[str]) -> str:
    """`words` is the command line."""
    if not isinstance(error, Question) or not error.answers:
        return f"error: {printable(str(error))}"
    lines = [f"error: {error.cause}", "", "The first rows were understood as:", *_aligned(error.understood), ""]
    end = words.index("--") if "--" in words else len(words)
    for answer in error.whole_answers():
        command = " ".join(filter(None, [shlex.join(words[:end]), answer.flags, shlex.join(words[end:])]))
        lines += [f"If {answer.when}:", f"  sprt-monitor {command}"]
    return "\n".join(map(printable, lines))


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
