"""The flags that several commands share."""

from argparse import ArgumentParser, Namespace, _ArgumentGroup
from collections.abc import Collection
from pathlib import Path
from typing import Any

from monitor.errors import InputError, SettingsError
from monitor.tracking import units

_OBJECTIVE = {
    "mtbf": "the objective, such as 1000 or 200h",
    "demonstrate": "in place of --mtbf: the MTBF that an accept is to show, which is mtbf/ratio",
    "unit": "the unit of exposure: ms, s, min, h, d, w, or any label",
    "ratio": "the limit is mtbf/ratio (default 2)",
    "alpha": "the risk of a wrong reject (default 0.05)",
    "beta": "the risk of a wrong accept (default 0.1; published 0.2)",
    "test": "growth (the default with --mtbf), wald, canary or published",
}
_TUNING = {
    "tuning the test": {
        "dispersion": "how much failures cluster: auto (growth's default) learns it, 1 is not at all",
        "baseline": "canary and wald: compare with a FILE, or with COMPONENT/CAMPAIGN in the same file or the store",
        "grace": "growth: the exposure before which nothing counts toward a reject",
        "watch": "the regression watch's threshold (default 1000)",
    },
    "the wald test": {
        "max_exposure": "accept at this exposure, times the dispersion",
        "max_failures": "reject at this many failures, times the dispersion",
        "tuned": "move the boundaries until the true risks are the asked ones",
        "trials": "each unit of exposure is one trial that passes or fails",
        "placement": "objective (default), or stieber to centre the test on --mtbf",
    },
    "counting exposure and failures": {
        "clock": "exposure (default), timestamp or wall",
        "merge_window": "repeats of one signature within this exposure count once",
        "max_jump": "the most exposure that one event may add unconfirmed",
    },
    "models, forecasts and the chart": {
        "model": "goel-okumoto (default), another of the ten models, or auto",
        "horizon": "the stretch to forecast failures for (default: a tenth of the exposure)",
        "mission": "the mission to give the chance of getting through (default: --mtbf)",
        "forecast": "calibrated (default), or model (the default once a model is named)",
        "chart": "the control chart: calibrated (default), published or none",
        "order": "the failures in a group (default 4)",
        "estimator": "newton (default) or genetic",
        "seed": "for the genetic estimator and for simulations (default 0)",
    },
    "the published test": {
        "delta_b": "δ for b, such as 2.5e-5 or 25%% (the default)",
        "delta_c": "δ for c (default 0)",
        "pin": "fixed parameters, such as a=2.14497,b=6.4e-5",
        "parameters": "whole-file (default) or live",
    },
}
POLICY_FLAGS = _OBJECTIVE | {name: text for flags in _TUNING.values() for name, text in flags.items()}
_SWITCHES = ("tuned", "trials")


def add_config(parser: ArgumentParser, *, required: bool = False) -> None:
    parser.add_argument("-c", "--config", type=Path, metavar="FILE", required=required, help="the settings file")


def timeout_seconds(text: str, flag: str = "--timeout") -> float:
    duration = units.split_duration(text) or units.split_duration(f"{text}s")
    if duration is None:
        raise InputError(f'{flag}: expected seconds, or a duration such as "30m"')
    return units.convert(*duration, "s")


def add_objective(parser: ArgumentParser, **own_help: str) -> None:
    """The campaign settings that nearly every use needs."""
    note = "These, and the other campaign settings below, lie over those in the settings file."
    _add_settings(parser.add_argument_group("the objective and the risks", note), _OBJECTIVE | own_help)


def add_tuning(parser: ArgumentParser, names: Collection[str] = POLICY_FLAGS) -> None:
    """The other campaign settings, of those in `names`. `--help` leaves out a heading that has none."""
    for heading, flags in _TUNING.items():
        _add_settings(parser.add_argument_group(heading), {name: flags[name] for name in flags if name in names})


def _add_settings(group: _ArgumentGroup, flags: dict[str, str]) -> None:
    for name, text in flags.items():
        kind: dict[str, Any] = {"action": "store_const", "const": True} if name in _SWITCHES else {"metavar": "VALUE"}
        group.add_argument(f"--{name.replace('_', '-')}", help=text, **kind)


def policy_overrides(arguments: Namespace) -> dict[str, Any]:
    given = {name: value for name in POLICY_FLAGS if (value := getattr(arguments, name, None)) is not None}
    if given.keys() >= {"mtbf", "demonstrate"}:
        raise SettingsError("--demonstrate sets the mtbf, so give either it or --mtbf")
    if "pin" in given:
        given["pin"] = assignments(given["pin"], "--pin")
    if "baseline" in given:
        given["baseline"] = _baseline(given["baseline"])
    return given


def assignments(text: str, flag: str) -> dict[str, str]:
    pairs = [piece.partition("=") for piece in text.split(",")]
    if not all(equals for _, equals, _ in pairs):
        raise SettingsError(f"{flag}: expected values such as a=100,b=0.01")
    return {name.strip(): value.strip() for name, _, value in pairs}


def _baseline(text: str) -> dict[str, str]:
    if Path(text).exists():
        return {"file": str(Path(text).resolve())}
    component, _, campaign = text.rpartition("/") if "/" in text else (text, "", "")
    return {name: value for name, value in (("component", component), ("campaign", campaign)) if value}
