import re
from argparse import ArgumentParser, Namespace
from contextlib import closing

from monitor.cli.correcting import REPLAY_SECONDS, add_correction, correct
from monitor.cli.remote import RemoteCampaign
from monitor.errors import InputError
from monitor.settings.policies import exposure


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s COMPONENT --reason TEXT [options]"
    group = parser.add_argument_group("which events", "Give at least one. All that are given must match.")
    group.add_argument("--id", metavar="ID", help="the event with this id")
    group.add_argument("--source", metavar="RIG", help="those of this rig")
    group.add_argument("--signature", metavar="TEXT", help="those with this signature")
    group.add_argument("--from", metavar="EXPOSURE", help="of the campaign, as `failures` shows it, or such as 90m")
    group.add_argument("--to", metavar="EXPOSURE", help="the same; both ends are included")
    what = parser.add_argument_group("what to do with them")
    what.add_argument(
        "--scope",
        choices=("failures", "events"),
        help="failures (default) leaves their exposure standing; events takes that back too",
    )
    what.add_argument("--undo", action="store_true", help="restore what was retracted")
    add_correction(parser)


def execute(arguments: Namespace) -> int:
    names = ("id", "source", "signature", "from", "to")
    select = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    if not select:
        raise InputError("say which events, with any of --id, --source, --signature, --from and --to")
    with closing(RemoteCampaign(arguments, REPLAY_SECONDS)) as remote:
        unit = remote.verdict()["unit"]
        select |= {end: _position(select[end], unit, f"--{end}") for end in ("from", "to") if end in select}
        if "to" in select and select.get("from", 0) > select["to"]:
            raise InputError("--from lies beyond --to")
        kind = "restore" if arguments.undo else "retract"
        return correct(remote, arguments, type=kind, select=select, scope=arguments.scope)


def _position(text: str, unit: str, flag: str) -> float:
    """Unlike a setting, it may be 0."""
    return 0.0 if re.fullmatch(r"0+\.?0*", text) else exposure(text, unit, flag)
