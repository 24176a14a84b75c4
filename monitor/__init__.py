"""Sequential reliability tests on failure events.

The names in `__all__` are the public Python API (docs/python.md). Every other module is internal.
"""

from typing import TYPE_CHECKING

from monitor.version import __version__ as __version__

if TYPE_CHECKING:
    from monitor.api import Decision, Event, EventError, InputError, Monitor, Report, SettingsError

__all__ = ["Decision", "Event", "EventError", "InputError", "Monitor", "Report", "SettingsError"]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `sprt-monitor --help` does not wait for NumPy.
    if name not in __all__:
        raise AttributeError(f"module 'monitor' has no attribute {name!r}")
    from monitor import api

    return getattr(api, name)
