"""The errors that a user can mend. Each message names the cause and the place."""

from typing import Self


class InputError(ValueError):
    """Bad input of any kind. Commands print the message and exit with 2."""

    def at(self, place: str) -> Self:
        """Puts the place before the message."""
        self.args = (f"{place}: {self}",)
        return self


class SettingsError(InputError):
    """A setting or flag is wrong."""


class EventError(InputError):
    """An event is not valid, or cannot be counted."""

    def __init__(self, cause: str, field: str | None = None) -> None:
        super().__init__(f"{field}: {cause}" if field else cause)
        self.field = field
