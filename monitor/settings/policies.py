"""Campaign settings as people write them: in layers, and with units on durations."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from msgspec import structs

from monitor.errors import SettingsError
from monitor.sequential.wald import stieber_mtbf
from monitor.settings.convert import convert, join
from monitor.tracking import units
from monitor.tracking.contradictions import check_policy
from monitor.tracking.policy import DEFAULT_MODEL, Policy, Positive
from monitor.wording import suggestion

EXPOSURES = ("mtbf", "demonstrate", "grace", "max_exposure", "merge_window", "max_jump", "horizon", "mission")
WALL_TIMES = ("stale_after", "retire_after", "expire_after")

_NAMES = (*Policy.__struct_fields__, "demonstrate")
_LABEL = re.compile(r"[a-zA-Z][a-zA-Z0-9_]*")
_RESERVED_LABELS = {"alertname", "component", "campaign", "severity", "test", "unit", "job", "instance"}


def build_policy(layers: list[Mapping[str, Any]], path: str = "", folder: Path = Path()) -> Policy:
    """Later layers win. `path` names the place in errors, and a baseline file is found from `folder`."""
    values: dict[str, Any] = {}
    for layer in layers:
        labels = values.get("labels")
        _check_layer(layer, path)
        if "mtbf" in layer:
            values.pop("demonstrate", None)
        if layer.get("demonstrate") is not None:
            values.pop("mtbf", None)
        values |= layer
        if isinstance(labels, Mapping) and isinstance(layer.get("labels"), Mapping):
            values["labels"] = {**labels, **layer["labels"]}
    values = {name: value for name, value in values.items() if value is not None}

    unit = values["unit"] = _unit(values, layers)
    for name in values.keys() & {*EXPOSURES, *WALL_TIMES}:
        values[name] = exposure(values[name], "s" if name in WALL_TIMES else unit, join(path, name))
    if values.get("dispersion", "auto") != "auto":
        values["dispersion"] = _dispersion(values["dispersion"], join(path, "dispersion"))
    if isinstance(values.get("labels"), Mapping):
        values["labels"] = _labels(values["labels"], join(path, "labels"))
    if isinstance(values.get("severities"), Mapping):
        values["severities"] = _severities(values["severities"], unit, join(path, "severities"))
    if isinstance(baseline := values.get("baseline"), Mapping) and isinstance(baseline.get("file"), str):
        values["baseline"] = {**baseline, "file": str(folder / baseline["file"])}

    if values.get("model") == DEFAULT_MODEL:  # a policy cannot tell by itself that the default was named
        values.setdefault("forecast", "model")

    shown = values.pop("demonstrate", None)
    policy = convert(values, Policy, path)
    if shown is not None:
        policy = _demonstrating(policy, shown, join(path, "demonstrate"))
    try:
        check_policy(policy)
    except SettingsError as error:
        raise SettingsError(join(path, error)) from None
    return policy


def exposure(value: object, unit: str, place: str) -> float:
    """
    >>> exposure("90m", "h", "grace"), exposure("1e3", "", "mtbf")
    (1.5, 1000.0)
    """
    if isinstance(value, str) and (duration := units.split_duration(value)):
        target = units.time_unit(unit)
        if target is None:
            known = f'exposure is counted in "{unit}"' if unit else "the unit of exposure is not known; set unit"
            raise SettingsError(f'{place}: "{value}" is a length of time, but {known}')
        return units.convert(*duration, target)
    if isinstance(value, str) and (count := units.split_count(value)):
        if unit.lower().removesuffix("s") != count[1].removesuffix("s"):
            raise SettingsError(f'{place}: "{value}" is a number of {count[1]}, but exposure is counted in "{unit}"')
        value = count[0]
    try:
        number = float(value) if isinstance(value, int | float | str) and not isinstance(value, bool) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise SettingsError(f'{place}: expected a number, or a duration such as "200h" ({", ".join(units.SECONDS)})')
    if number < 0 or (number == 0 and not place.endswith(("grace", "merge_window", "until"))):
        raise SettingsError(f"{place}: must be above 0")
    return number


def _dispersion(value: object, place: str) -> float:
    with suppress(SettingsError):
        if 1 <= (figure := exposure(value, "", place)) <= 1000:
            return figure
    raise SettingsError(f"{place}: expected auto, or a number from 1 (no clustering) to 1000")


def _check_layer(layer: Mapping[str, Any], path: str) -> None:
    for name, value in layer.items():
        if name not in _NAMES and value is not None:
            raise SettingsError(f"{join(path, name)}: unknown key; {suggestion(str(name), _NAMES)}")
    if layer.get("mtbf") is not None and layer.get("demonstrate") is not None:
        raise SettingsError(f"{join(path, 'demonstrate')}: sets the mtbf, so give either it or mtbf")


def _demonstrating(policy: Policy, shown: float, place: str) -> Policy:
    """With the `mtbf` whose limit is `shown`."""
    mtbf = shown * policy.ratio
    if policy.placement == "stieber":
        mtbf /= stieber_mtbf(1.0, policy.ratio)
    return structs.replace(policy, mtbf=convert(mtbf, Positive, place))


def _unit(values: Mapping[str, Any], layers: list[Mapping[str, Any]]) -> Any:
    """The stated unit; else that of the first duration that has one; else seconds under a time clock."""
    if stated := values.get("unit"):
        return (units.time_unit(stated) or stated) if isinstance(stated, str) else stated
    for layer in layers:
        for name in EXPOSURES:
            text = layer[name] if isinstance(layer.get(name), str) else ""
            if stated := units.split_duration(text) or units.split_count(text):
                return stated[1]
    return "" if values.get("clock", "exposure") == "exposure" else "s"


def _severities(stated: Mapping[Any, Any], unit: str, path: str) -> dict[str, Any]:
    classes: dict[str, Any] = {}
    for name, value in stated.items():
        if (folded := str(name).strip().casefold().removesuffix(".0")) in classes:
            raise SettingsError(f"{join(path, name)}: is named twice, as case makes no difference")
        if value != "ignore" and not (isinstance(value, Mapping) and value.keys() == {"mtbf"}):
            raise SettingsError(f"{join(path, name)}: expected ignore, or an objective such as {{mtbf: 2000h}}")
        place = join(join(path, name), "mtbf")
        classes[folded] = value if value == "ignore" else {"mtbf": exposure(value["mtbf"], unit, place)}
    return classes


def _labels(labels: Mapping[Any, Any], path: str) -> dict[str, Any]:
    for name in labels:
        if not isinstance(name, str) or not _LABEL.fullmatch(name):
            raise SettingsError(f"{join(path, name)}: a label's name has only letters, digits and underscores")
        if name in _RESERVED_LABELS:
            raise SettingsError(f"{join(path, name)}: the monitor sets this label itself")
    return {name: str(value) if type(value) is int else value for name, value in labels.items()}
