"""A flag is obeyed or refused, never ignored."""

from monitor.errors import InputError
from monitor.sources.reading.hints import Hints

_OBEYED = ("component", "campaign", "encoding", "time_unit", "test_exposure", "count_retries", "run_id")


def refuse_other_flags(hints: Hints) -> None:
    plain = Hints()
    for field in Hints.__struct_fields__:
        if field not in _OBEYED and getattr(hints, field) != getattr(plain, field):
            raise InputError(f"--{field.replace('_', '-')} is for tables, not test reports, so leave it out")
    if hints.time_unit and hints.test_exposure == "tests":
        raise InputError("--time-unit has no use with --test-exposure tests, so leave one out")
