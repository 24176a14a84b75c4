"""One module a command, each with `add_arguments(parser)` and `execute(arguments)`, which gives the exit code."""

EXIT_CODES = {"accept": 0, "reject": 1, "continue": 3}
