"""The `prometheus` sources as people write them: with durations, a date, and files found from the settings file."""

import re
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from msgspec import structs

from monitor.errors import SettingsError
from monitor.settings.convert import convert
from monitor.settings.policies import exposure
from monitor.settings.schema import Prometheus

DURATIONS = ("step", "delay")

_FILES = ("token_file", "ca_file", "cert_file", "key_file")
_NEEDS = {"password": "username", "key_file": "cert_file"}
_LABEL = re.compile(r"=[^\0]{1,200}|[^=\s,(){}]+")
_EARLIEST = datetime(2001, 1, 1, tzinfo=UTC).timestamp()


def build_sources(entries: object, folder: Path) -> list[Prometheus]:
    sources: list[Prometheus] = []
    for index, entry in enumerate(convert(entries, list[dict[str, Any]], "prometheus")):
        path = f"prometheus[{index}]"
        values = {name: value for name, value in entry.items() if value is not None}
        values.setdefault("name", f"prometheus-{index + 1}" if index else "prometheus")
        for name in values.keys() & DURATIONS:
            values[name] = exposure(values[name], "s", f"{path}.{name}")
        if "start" in values:
            values["start"] = _moment(values["start"], f"{path}.start")
        source = convert(values, Prometheus, path)
        source = structs.replace(source, **{name: str(folder / values[name]) for name in values.keys() & _FILES})
        if any(source.name == each.name for each in sources):
            raise SettingsError(f'{path}.name: "{source.name}" is taken')
        try:
            _check(source)
        except SettingsError as error:
            raise SettingsError(f"{path}.{error}") from None
        sources.append(source)
    return sources


def _moment(value: object, place: str) -> float:
    seconds = 0.0
    with suppress(ValueError, OverflowError):
        if re.fullmatch(r"\d{9,}(\.\d*)?", str(value)):
            seconds = float(str(value))
        else:
            stated = datetime.fromisoformat(str(value))
            seconds = (stated if stated.tzinfo else stated.replace(tzinfo=UTC)).timestamp()
    if not _EARLIEST <= seconds <= time.time():
        raise SettingsError(f"{place}: expected a past date or time, such as 2025-03-01 or 2025-03-01T09:00:00Z")
    return seconds


def _check(source: Prometheus) -> None:
    if re.search(r"^[^/]*//[^/]*@|[?#]", source.url):  # libraries log addresses
        raise SettingsError("url: must hold no credentials and no query; use username and password, token or headers")
    for name in ("component", "campaign"):
        if not _LABEL.fullmatch(getattr(source, name)):
            raise SettingsError(f'{name}: expected the name of one label, or a constant such as "=checkout"')
    for name, needed in _NEEDS.items():
        if getattr(source, name) and not getattr(source, needed):
            raise SettingsError(f"{needed}: is required with {name}")
    if len(ways := [name for name in ("token", "token_file", "username") if getattr(source, name)]) > 1:
        raise SettingsError(f"{ways[1]}: cannot be given together with {ways[0]}")
    for name, text in (("token", source.token or ""), ("headers", "".join(map("".join, source.headers.items())))):
        if not (text.isascii() and text.isprintable()):
            raise SettingsError(f"{name}: must be printable ASCII")
    if source.ca_file or source.cert_file:
        _check_tls(source)


def _check_tls(source: Prometheus) -> None:
    from monitor.http_client import authorities, present  # httpx is slow to import

    if not source.url.lower().startswith("https:"):
        raise SettingsError(f"{'ca_file' if source.ca_file else 'cert_file'}: has no use without an https:// address")
    context = authorities(source.ca_file)
    if source.cert_file:
        present(context, source.cert_file, source.key_file)
