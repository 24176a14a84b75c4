from argparse import ArgumentParser, Namespace
from contextlib import closing

from monitor.cli.correcting import REPLAY_SECONDS, add_correction, correct
from monitor.cli.remote import RemoteCampaign


def add_arguments(parser: ArgumentParser) -> None:
    add_correction(parser)


def execute(arguments: Namespace) -> int:
    with closing(RemoteCampaign(arguments, REPLAY_SECONDS)) as remote:
        remote.verdict()  # which explains an unknown campaign
        return correct(remote, arguments, type="rejudge")
