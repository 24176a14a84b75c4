from argparse import ArgumentParser, Namespace

from monitor.cli.terminal import print_json
from monitor.settings.json_schema import event_schema, settings_schema


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("of", choices=("event", "settings"))


def execute(arguments: Namespace) -> int:
    print_json(event_schema() if arguments.of == "event" else settings_schema())
    return 0
