"""A refusal that asks. The file could mean two things, and a flag would say which."""

import shlex
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple, Self

from msgspec import structs

from monitor.errors import InputError
from monitor.sources.reading.hints import Hints, flag_of

_SHOWN = 6


class Answer(NamedTuple):
    """
    >>> answer("rows are weeks", times="Week no", sort=True).flags
    "--times 'Week no' --sort"
    """

    when: str
    """Follows "if"."""
    settings: tuple[tuple[str, str | bool], ...]
    """Fields of `Hints`, with their values."""

    @property
    def flags(self) -> str:
        def spelt(name: str, value: str | bool) -> str:
            if isinstance(value, bool):
                return flag_of(name)
            return flag_of(name) + ("=" if value.startswith("-") else " ") + shlex.quote(value)

        return " ".join(spelt(*each) for each in self.settings)

    def joined(self, other: "Answer") -> "Answer":
        return Answer(f"{self.when}, and {other.when}", self.settings + other.settings)

    def repeats(self, other: "Answer") -> bool:
        """Whether it sets a flag again, and so takes the other back or adds nothing."""
        given = {name for name, _ in other.settings if not isinstance(getattr(Hints(), name), tuple)}
        return any(setting[0] in given or setting in other.settings for setting in self.settings)

    def with_sheet(self, sheet: str) -> "Answer":
        return Answer(self.when, (("sheet", sheet), *self.settings))

    def over(self, hints: Hints) -> Hints:
        """As its flags would act at the end of a command line."""
        for name, value in self.settings:
            given = getattr(hints, name)
            hints = structs.replace(hints, **{name: (*given, value) if isinstance(given, tuple) else value})
        return hints


def answer(when: str, **settings: str | bool) -> Answer:
    return Answer(when, tuple(settings.items()))


class Question(InputError):  # noqa: N818
    def __init__(self, cause: str, answers: Iterable[Answer]) -> None:
        self.cause, self.answers = cause, list(answers)
        self.understood: list[list[str]] = []
        """The headings, what each column was taken for, and the first rows."""
        self.attempt: Callable[[Answer], object] = lambda answer: None
        """Reads the file again with an answer."""
        self.attempts = 0
        """How many are quick."""

    def __str__(self) -> str:
        flags = " or ".join(each.flags for each in self.answers[:_SHOWN])
        return f"{self.cause}; settle it with {flags}" if flags else self.cause

    def at(self, place: str) -> Self:
        self.cause = f"{place}: {self.cause}"
        return self

    def whole_answers(self) -> list[Answer]:
        """Each is tried, and taken on through the questions that follow it. One that leads nowhere is left out."""
        # Breadth first, so that each answer gets its turn. The path of choices then puts the likeliest first.
        untried = deque[tuple[tuple[int, ...], Answer]](((n,), each) for n, each in enumerate(self.answers))
        working: list[tuple[tuple[int, ...], Answer]] = []
        for _ in range(self.attempts):
            if not untried or len(working) == _SHOWN:
                break
            path, tried = untried.popleft()
            try:
                self.attempt(tried)
                working.append((path, tried))
            except Question as further:
                fresh = (each for each in further.answers if not each.repeats(tried))
                untried += (((*path, n), tried.joined(each)) for n, each in enumerate(fresh))
            except InputError:
                pass  # the answer does not fit the file
        return [each for _, each in sorted(working or untried)][:_SHOWN] or self.answers[:_SHOWN]
