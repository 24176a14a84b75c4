import time
from argparse import ArgumentParser, Namespace
from contextlib import closing

from monitor.alerts.message import Message
from monitor.alerts.notifier import DeliveryError
from monitor.alerts.receivers import notifier_for
from monitor.cli.flags import add_config
from monitor.drawing.links import campaign_link
from monitor.errors import InputError
from monitor.settings.load import load
from monitor.tracking.alert import Alert

_REASON = "This is a test of the alert path; nothing is wrong."


def add_arguments(parser: ArgumentParser) -> None:
    add_config(parser, required=True)
    parser.add_argument("--receiver", metavar="NAME", help="only this one (default: all)")
    parser.add_argument("--resolve", action="store_true", help="resolve the test alert that was sent before")


def execute(arguments: Namespace) -> int:
    settings = load(arguments.config)
    receivers = [each for each in settings.alerts if arguments.receiver in (None, each.name)]
    if not receivers:
        names = ", ".join(str(each.name) for each in settings.alerts) or "none"
        raise InputError(f"there is no such receiver; {arguments.config} has: {names}")
    alert = Alert.of_service("test", "resolved" if arguments.resolve else "firing", "test", _REASON, time.time())
    message = Message(alert, campaign_link(settings.public_url or f"http://{settings.listen}", None))
    failed = False
    for receiver in receivers:
        with closing(notifier_for(receiver, settings)) as notifier:
            try:
                notifier.send(message)
                print(f"{receiver.name}: sent")
            except DeliveryError as error:
                print(f"{receiver.name}: FAILED ({error})")
                failed = True
    return int(failed)
