"""Prints the tables of docs/risks.md, but for those of `slips`, which runs on its own."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.study import signals, verdicts
from benchmarks.study.backtest import backtest
from benchmarks.study.rules import Rules
from benchmarks.study.scenarios import BAD, GOOD, IMPROVING
from benchmarks.study.verdicts import show

RULES = Rules.NAMES
TABLES = [
    (verdicts.wrong_accepts, BAD, ["true rate", *RULES]),
    (verdicts.wrong_rejects, GOOD, ["true rate", *RULES[:3], RULES[4]]),
    (verdicts.accept_times, IMPROVING, ["true rate", "`growth` ÷ oracle", "oracle", *RULES]),
    (signals.watch, signals.WATCH_RATES, ["true rate", "mean failures to an alarm", "mean exposure"]),
    (signals.charts, signals.FITTED, ["truth", "calibrated: deterioration", "calibrated: improvement", "`published`"]),
    (
        signals.coverage,
        signals.FITTED,
        ["truth", "rate and MTBF", "failures ahead", "mission", "faults remaining", "demonstrated MTBF"],
    ),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5000, help="campaigns for each scenario")
    parser.add_argument(
        "--data", type=Path, default=Path("../shared/data"), help="public failure data, for the backtest"
    )
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        started = [[pool.submit(row, index, arguments.runs) for index in range(len(cases))] for row, cases, _ in TABLES]
        for (row, _, headings), futures in zip(TABLES, started, strict=True):
            show(row.__name__, headings, (future.result() for future in futures))
    if arguments.data.exists():
        show(
            "backtest",
            ["rule", "accepts that can be judged", "followed by a rate above the limit", "%"],
            backtest(arguments.data),
        )
    else:
        print(f"\nThe backtest is left out, since {arguments.data} does not exist.")


if __name__ == "__main__":
    main()
