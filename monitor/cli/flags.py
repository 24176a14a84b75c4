"""The flags that several commands share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from monitor.errors import InputError, SettingsError
from monitor.tracking import units

POLICY_FLAGS = {
    "test": "growth (the default with --mtbf), wald, canary or published",
    "mtbf": "the objective, such as 1000 or 200h",
    "demonstrate": "in place of --mtbf: the MTBF that an accept is to show, which is mtbf/ratio",
    "ratio": "the limit is mtbf/ratio (default 2)",
    "alpha": "the risk of a wrong reject (default 0.05)",
    "beta": "the risk of a wrong accept (default 0.1; published 0.2)",
    "grace": "growth: the exposure before which nothing counts toward a reject",
    "watch": "the regression watch's threshold (default 1000)",
    "dispersion": "how much failures cluster: auto (growth's default) learns it, 1 is not at all",
    "placement": "wald: objective (default), or stieber to centre the test on --mtbf",
    "baseline": "canary and wald: compare with a FILE, or with COMPONENT/CAMPAIGN in the same file or the store",
    "max_exposure": "wald: accept at this exposure, times the dispersion",
    "max_failures": "wald: reject at this many failures, times the dispersion",
    "tuned": "wald: move the boundaries until the true risks are the asked ones",
    "trials": "wald: each unit of exposure is one trial that passes or fails",
    "model": "goel-okumoto (default), another of the ten models, or auto",
    "order": "the failures in a group (default 4)",
    "estimator": "newton (default) or genetic",
    "seed": "for the genetic estimator and for simulations (default 0)",
    "chart": "the control chart: calibrated (default), published or none",
    "delta_b": "published: δ for b, such as 2.5e-5 or 25%% (the default)",
    "delta_c": "published: δ for c (default 0)",
    "pin": "published: fixed parameters, such as a=2.14497,b=6.4e-5",
    "parameters": "published: whole-file (default) or live",
    "clock": "exposure (default), timestamp or wall",
    "unit": "the unit of exposure: ms, s, min, h, d, w, or any label",
    "merge_window": "repeats of one signature within this exposure count once",
    "max_jump": "the most exposure that one event may add unconfirmed",
    "forecast": "calibrated (default), or model (the default once a model is named)",
    "horizon": "the stretch to forecast failures for (default: a tenth of the exposure)",
    "mission": "the mission to give the chance of getting through (default: --mtbf)",
}
_SWITCHES = ("tuned", "trials")


def add_config(parser: ArgumentParser, *, required: bool = False) -> None:
    parser.add_argument("-c", "--config", type=Path, metavar="FILE", required=required, help="the settings file")


def timeout_seconds(text: str, flag: str = "--timeout") -> float:
    duration = units.split_duration(text) or units.split_duration(f"{text}s")
    if duration is None:
        raise InputError(f'{flag}: expected seconds, or a duration such as "30m"')
    return units.convert(*duration, "s")


def add_policy(parser: ArgumentParser, names: Iterable[str] = POLICY_FLAGS, **own_help: str) -> None:
    group = parser.add_argument_group("campaign settings", "These lie over those in the settings file.")
    for name in names:
        kind: dict[str, Any] = {"action": "store_const", "const": True} if name in _SWITCHES else {"metavar": "VALUE"}
        group.add_argument(f"--{name.replace('_', '-')}", help=own_help.get(name, POLICY_FLAGS[name]), **kind)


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
