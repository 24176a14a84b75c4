"""One module a command, each with `add_arguments(parser)` and `execute(arguments)`, which gives the exit code."""

EXIT_CODES = {"pass": 0, "fail": 1, "wait": 3}
