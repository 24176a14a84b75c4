"""The `sprt-monitor` command: runs one of `parser.COMMANDS`, and turns whatever ends it into an exit code."""

import io
import os
import sys
import traceback
from collections.abc import Sequence

from monitor.cli.parser import parser_for
from monitor.errors import InputError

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
    words = words or ["--help"]
    arguments = parser_for(words[0]).parse_args(words)
    return int(arguments.execute(arguments))
