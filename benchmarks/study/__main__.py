"""Prints the tables of docs/risks.md and docs/forecasts.md, but for those of `slips`, which runs on its own."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.study import canaries, clustering, forecasts, severities, signals, verdicts
from benchmarks.study.backtest import backtest
from benchmarks.study.rules import Rules
from benchmarks.study.scenarios import BAD, GOOD, IMPROVING
from benchmarks.study.verdicts import Table, show

RULES = Rules.NAMES
TABLES = [
    (clustering.simulated, clustering.CASES, ["failures", *clustering.HEADINGS]),
    (
        clustering.many_rigs,
        clustering.RIGS,
        ["rigs", *clustering.HEADINGS, "at four times its rate: rejected by 30"],
    ),
    (canaries.canaries, canaries.CASES, canaries.HEADINGS),
    (severities.severities, severities.CASES, severities.HEADINGS),
    (verdicts.wrong_accepts, BAD, ["true rate", *RULES]),
    (verdicts.wrong_rejects, GOOD, ["true rate", *RULES[:3], RULES[4]]),
    (verdicts.accept_times, IMPROVING, ["true rate", "`growth` ÷ oracle", "÷ `dispersion: 1`", "oracle", *RULES]),
    (signals.watch, signals.WATCH_RATES, ["true rate", "mean failures to an alarm", "mean exposure"]),
    (signals.charts, signals.FITTED, ["truth", "calibrated: deterioration", "calibrated: improvement", "`published`"]),
    (
        signals.coverage,
        signals.FITTED,
        ["truth", "rate and MTBF", "failures ahead", "mission", "faults remaining", "demonstrated MTBF"],
    ),
]


def real_streams(arguments: argparse.Namespace) -> list[Table]:
    return [("real_streams", ["windows", "how many", *clustering.HEADINGS], clustering.real_streams(arguments.streams))]


def backtests(arguments: argparse.Namespace) -> list[Table]:
    headings = ["rule", "accepts that can be judged", "followed by a rate above the limit", "%"]
    return [("backtest", headings, backtest(arguments.data))]


def forecasting(arguments: argparse.Namespace) -> list[Table]:
    return list(forecasts.tables(arguments.data, arguments.streams, arguments.runs // 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="the parts to run, by their names in this file (default: all)")
    parser.add_argument("--runs", type=int, default=1000, help="campaigns for each scenario")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the textbook failure data")
    parser.add_argument("--streams", type=Path, default=Path("../shared/streams"), help="the real failure streams")
    arguments = parser.parse_args()
    parts = [forecasting]
    for part, folder in ((backtests, arguments.data), (real_streams, arguments.streams)):
        if folder.exists():
            parts.insert(0, part)
        else:
            print(f"{part.__name__} is left out, since {folder} does not exist.")

    def is_wanted(function: object) -> bool:
        return not arguments.parts or function.__name__ in arguments.parts

    with ProcessPoolExecutor() as pool:
        whole = [pool.submit(part, arguments) for part in parts if is_wanted(part)]
        by_row = [
            (row.__name__, headings, [pool.submit(row, index, arguments.runs) for index in range(len(cases))])
            for row, cases, headings in TABLES
            if is_wanted(row)
        ]
        for future in whole:
            for table in future.result():
                show(*table)
        for title, headings, rows in by_row:
            show(title, headings, (row.result() for row in rows))


if __name__ == "__main__":
    main()
