"""A YAML file to plain data, with `${NAME}` filled in from the environment."""

import codecs
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from monitor.errors import SettingsError
from monitor.settings.convert import join

_MAX_BYTES = 4 * 1024 * 1024
_MAX_VALUES, _CHARACTERS_A_VALUE, _DEEPEST = 500_000, 64, 100
_SAVED_ENVIRONMENT = "SPRT_MONITOR_ENVIRONMENT"
_VARIABLE = re.compile(r"\$(\$?)\{([A-Za-z_][A-Za-z0-9_]*)(?::-([^}]*))?\}")


class _Loader(yaml.SafeLoader):
    """Keeps scalars as text for the schema to read, since YAML makes 2.1 of a campaign "2.10" and 90 of "1:30"."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f'the key "{key.value}" is repeated', problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _as_written(loader: yaml.SafeLoader, node: yaml.ScalarNode) -> str:
    text = str(node.value)
    return text.lower() if text.lower() in ("true", "false") else text


for _tag in ("int", "float", "timestamp", "bool"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _as_written)


def read_document(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"cannot be read: {error.strerror}") from None
    if len(raw) > _MAX_BYTES:
        raise SettingsError("is larger than 4 MiB, so it is hardly a settings file")
    try:
        text = _text(raw)
        _refuse_if_vast(text)
        document = yaml.load(text, _Loader)
        if not isinstance(document, dict | None):
            raise SettingsError("must hold keys with values, such as `defaults: {mtbf: 200}`")
        return dict(_expand(document or {}, "", _environment()))
    except yaml.MarkedYAMLError as error:
        # The library's own message quotes the line, which may hold a secret.
        place = f"line {mark.line + 1}, column {mark.column + 1}: " if (mark := error.problem_mark) else ""
        problem = "a tab cannot indent; use spaces" if "'\\t'" in str(error.problem) else error.problem
        hint = '; inside braces, write "${NAME}" in quotes' if "got '{'" in str(problem) else ""
        raise SettingsError(f"{place}not valid YAML: {problem}{hint}") from None
    except (yaml.YAMLError, RecursionError):
        raise SettingsError("is not valid YAML: it holds control characters, or refers to itself") from None


def _refuse_if_vast(text: str) -> None:
    """Aliases let a few lines stand for billions of values, so they are counted before any is built."""
    size = 0.0
    sizes: dict[str | None, float] = {}
    opened: list[tuple[str | None, float]] = []
    with suppress(yaml.YAMLError):  # the loader explains it better
        for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            if isinstance(event, yaml.AliasEvent):
                size += sizes.get(event.anchor, 1)
            elif isinstance(event, yaml.ScalarEvent):
                sizes[event.anchor] = 1 + len(event.value) / _CHARACTERS_A_VALUE
                size += sizes[event.anchor]
            elif isinstance(event, yaml.CollectionStartEvent):
                opened.append((event.anchor, size))
                size += 1
            elif isinstance(event, yaml.CollectionEndEvent):
                anchor, before = opened.pop()
                sizes[anchor] = size - before
            if size > _MAX_VALUES or len(opened) > _DEEPEST:
                assert event.start_mark is not None
                raise SettingsError(
                    f"line {event.start_mark.line + 1}: with its aliases written out, it has over {_MAX_VALUES:,} "
                    f"values or is nested over {_DEEPEST} deep, which is the limit"
                )


def _text(raw: bytes) -> str:
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return raw.decode(encoding).rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise SettingsError(f"line {line}: not valid UTF-8; save the file as UTF-8") from None


def _environment() -> Mapping[str, str]:
    """A saved environment can change under a running monitor. It replaces ours, so that a secret can be withdrawn."""
    if not (path := os.environ.get(_SAVED_ENVIRONMENT)):
        return os.environ
    try:
        with Path(path).open("rb") as file:
            *entries, rest = os.fsdecode(file.read(_MAX_BYTES)).split("\0")
    except OSError as error:
        raise SettingsError(f"{_SAVED_ENVIRONMENT}: {path} cannot be read: {error.strerror}") from None
    if rest or not entries or not all("=" in entry for entry in entries):
        raise SettingsError(f"{_SAVED_ENVIRONMENT}: {path} is not the whole output of `env -0`")
    return dict(entry.split("=", 1) for entry in entries)


def _expand(value: Any, path: str, environment: Mapping[str, str]) -> Any:
    def variable(match: re.Match[str]) -> str:
        escaped, name, default = match.groups()
        if escaped:
            return match[0][1:]
        found = environment.get(name)
        if found is None and default is None:
            raise SettingsError(f"{path}: the environment variable {name} is not set")
        return found or default or ""

    if isinstance(value, dict):
        return {key: _expand(item, join(path, key), environment) for key, item in value.items()}
    if isinstance(value, list):
        return [_expand(item, f"{path}[{index}]", environment) for index, item in enumerate(value)]
    return _VARIABLE.sub(variable, value) if isinstance(value, str) else value
