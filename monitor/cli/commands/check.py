import gc
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from datetime import date
from pathlib import Path

from monitor.cli import BAD_INPUT
from monitor.cli.commands import EXIT_CODES
from monitor.cli.file_flags import add_file, hints_from
from monitor.cli.flags import add_config, add_objective, add_tuning, policy_overrides
from monitor.cli.summaries import print_briefly, print_in_full
from monitor.cli.terminal import console, print_json_list, print_problems, progress, write_file
from monitor.errors import InputError
from monitor.reporting.report import Detail, Report
from monitor.service.offline import Offline
from monitor.service.recorded import recorded_terms, with_flags
from monitor.settings.load import load
from monitor.settings.policies import exposure
from monitor.sources.files.read import read_file
from monitor.sources.reading.contents import Contents
from monitor.sources.tables.dates import read_date
from monitor.tracking.corrections import origin_note
from monitor.tracking.event import Key
from monitor.tracking.holds import Hold
from monitor.wording import amount, counted, printable

_WORST_FIRST = ("fail", "wait", "pass")
_IN_FULL = 5
_IN_FULL_IN_REPORT = 50


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    add_config(parser)
    parser.add_argument("--report", type=Path, metavar="OUT.html", help="write a self-contained report")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--until", metavar="EXPOSURE", help="testing went on to this total, or date, without a failure")
    add_objective(parser)
    more = parser.add_argument_group("more detail")
    more.add_argument("--ranking", action="store_true", help="fit all ten models, and rank them by AIC")
    more.add_argument("--steps", action="store_true", help="add the test's table of steps, as the papers print it")
    add_file(parser)
    add_tuning(parser)


def execute(arguments: Namespace) -> int:
    gc.disable()  # the run is short and makes no cycles; collecting would walk a large file's events again and again
    with progress("Reading") as update:
        contents = read_file(arguments.file, hints_from(arguments), update)
    offline = _prepare(contents, arguments)
    with progress("Analysing") as update:
        refused = contents.refused + offline.play(contents, update)
    gc.enable()
    print_problems("refused", refused)
    if not offline.fleet.campaigns:
        raise InputError(f"{arguments.file}: has no event that can be counted")
    if arguments.until:
        _add_tail(offline, arguments, contents.origins())

    detail = Detail.OUTLOOK | (Detail.STEPS if arguments.steps else Detail.NONE)
    if arguments.ranking or any(policy.model == "auto" for policy in offline.policies):
        detail |= Detail.RANKING
    cause = f"What was refused, in {counted(len(refused), 'place')}, may tell of failures. Mend it, or use --skip-bad."
    holds = [Hold("refused", cause)] if refused and not arguments.skip_bad else []

    def report(key: Key, parts: Detail = detail) -> Report:  # made when needed, as a large file's would not all fit
        return offline.report(key, parts).held(holds)

    gates, origins = {}, []
    for key, campaign in offline.campaigns():
        gates[key] = offline.gate(key)
        origins += [f"Note on {key[0]}: {note}"] if (note := origin_note(campaign)) else []
    worst_first = sorted(gates, key=lambda key: (offline.is_only_a_baseline(key), _WORST_FIRST.index(gates[key])))
    sources = [f"Read {part.name}: {part.how}." for part in contents.parts]
    sources += [f"Note: {note}." for note in contents.notes] + origins

    if arguments.json:
        print_json_list("campaigns", map(report, gates), {"read": sources, "refused": refused})
    else:
        for line in sources:
            console().print(printable(line), style="dim")
        for key in worst_first:
            (print_in_full if len(gates) <= _IN_FULL or detail != Detail.OUTLOOK else print_briefly)(report(key))
    if arguments.report:
        _write_report(arguments.report, offline, worst_first, report, sources=sources, refused=refused)
    if holds:
        print_problems(
            "error", [f"{len(refused):,} refused, so the verdicts may be wrong; mend the file, or use --skip-bad"]
        )
        return BAD_INPUT
    return EXIT_CODES[gates[worst_first[0]]]


def _prepare(contents: Contents, arguments: Namespace) -> Offline:
    flags, recorded = policy_overrides(arguments), recorded_terms(contents)
    # Without a settings file, an export's own settings lie under the flags.
    own = {} if arguments.config else {key: with_flags(terms.policy, flags) for key, terms in recorded.items()}
    if own and own.keys() >= set(contents.campaigns):
        flags = {}  # on their own they may make no sense
    settings = load(arguments.config, flags, {"unit": contents.unit})
    if contents.origins() and not any(policy.unit or policy.mtbf for policy in settings.policies):
        settings = load(arguments.config, flags, {"unit": "h"})
    return Offline(settings, all_steps=arguments.steps, recorded=recorded, policies=own)


def _add_tail(offline: Offline, arguments: Namespace, origins: dict[Key, float]) -> None:
    for key, campaign in offline.campaigns():
        reached = campaign.trial.clock.exposure
        if key in origins and re.search(r"\d[-/.].*[-/.]\d", arguments.until):
            end = (
                read_date(arguments.until, "--until", hints_from(arguments)) - origins[key]
            ) / campaign.trial.policy.unit_seconds
        else:
            end = exposure(arguments.until, campaign.trial.policy.unit, "--until")
        if end < reached * (1 - 1e-9):
            raise InputError(
                f"--until is the total exposure, and {key[0]} has already reached "
                f"{amount(reached, campaign.trial.policy.unit)}"
            )
        if campaign.phase != "closed":
            campaign.trial.extend(end)
            campaign.tell(offline.fleet.news)
    offline.collect()


def _write_report(
    path: Path, offline: Offline, keys: list[Key], report: Callable[[Key, Detail], Report], **notes: list[str]
) -> None:
    from monitor.drawing.campaign_view import campaign_view
    from monitor.drawing.render import render

    in_full = ((key, report(key, Detail.ALL)) for key in keys[:_IN_FULL_IN_REPORT])
    views = [campaign_view(offline.fleet.campaigns[key], each) for key, each in in_full]
    reports = (report(key, Detail.NONE) for key in keys)
    write_file(path, render("report.html", reports=reports, count=len(keys), views=views, date=date.today(), **notes))
