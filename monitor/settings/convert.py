"""Plain data to a struct, with errors that name the path and the nearest right name, and never quote a secret."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from monitor.errors import SettingsError
from monitor.wording import printable, suggestion

T = TypeVar("T")

_PLAIN_WORDS = {
    "`float`": "a number",
    "`int`": "a whole number",
    "`str`": "text",
    "`bool`": "true or false",
    "`object`": "a mapping",
    "`array`": "a list",
    "`null`": "nothing",
}


def convert(data: object, kind: type[T], path: str = "") -> T:
    _check_names(data, inspect.type_info(kind), path)
    try:
        return msgspec.convert(data, kind, strict=False)  # not strict, since `${ENV}` values are all text
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `")
        cause = re.sub(r"`([a-z |]+)`", _in_words, cause[0].lower() + cause[1:])
        place = (path + place.partition("$")[2].rstrip("`")).strip(".")
        raise SettingsError(f"{place or 'the settings'}: {cause}") from None


def join(path: str, name: object) -> str:
    return f"{path}.{printable(str(name))}".lstrip(".")


def _in_words(match: re.Match[str]) -> str:
    names = [f"`{name}`" for name in match[1].split(" | ")]
    return " or ".join(_PLAIN_WORDS.get(name, name) for name in names if name != "`null`" or len(names) == 1)


def _check_names(data: Any, info: inspect.Type, path: str) -> None:
    match info:
        case inspect.Metadata():
            _check_names(data, info.type, path)
        case inspect.UnionType():
            for member in info.types:
                _check_names(data, member, path)
        case inspect.ListType() if isinstance(data, list):
            for index, item in enumerate(data):
                _check_names(item, info.item_type, f"{path}[{index}]")
        case inspect.LiteralType() if isinstance(data, str) and data not in info.values:
            raise SettingsError(f'{path}: "{printable(data)}" is unknown; {suggestion(data, map(str, info.values))}')
        case inspect.StructType() if isinstance(data, Mapping):
            fields = {field.name: field for field in info.fields}
            for name, value in data.items():
                if name not in fields:
                    raise SettingsError(f"{join(path, name)}: unknown key; {suggestion(str(name), fields)}")
                _check_names(value, fields[name].type, join(path, name))
            for name, field in fields.items():
                if field.required and name not in data:
                    raise SettingsError(f"{join(path, name)}: is required")
