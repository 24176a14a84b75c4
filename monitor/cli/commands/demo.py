import logging
import socket
import tempfile
import threading
import time
from argparse import ArgumentParser, Namespace
from contextlib import closing
from pathlib import Path

from monitor.cli import demo_campaigns
from monitor.cli.client import Client
from monitor.cli.serving import obey_signals, start_logging
from monitor.cli.terminal import console, print_indented, verdict_line
from monitor.errors import InputError
from monitor.service.app import Service
from monitor.settings.load import build
from monitor.tracking.event import encode

_USUAL_PORT = 9466
_ROUNDS = 60


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help=f"default: {_USUAL_PORT}, or any free one if that is taken")
    parser.add_argument("--seconds", type=float, default=12.0, help="how long the stream lasts (default 12)")
    parser.add_argument("--exit", action="store_true", help="stop when the stream ends, instead of serving on")


def execute(arguments: Namespace) -> int:
    start_logging(logging.CRITICAL)
    with tempfile.TemporaryDirectory(prefix="sprt-monitor-demo-") as folder:
        port = _free_port() if arguments.port is None else arguments.port
        document = {"listen": f"127.0.0.1:{port}", "store": f"sqlite:///{Path(folder) / 'demo.db'}"}
        service = Service(lambda: build(document | {"components": demo_campaigns.SETTINGS}))
        obey_signals(service)
        with service:
            threading.Thread(target=_narrate, args=(service, arguments), daemon=True).start()
            service.run()
    return 0


def _free_port() -> int:
    try:
        socket.create_server(("127.0.0.1", _USUAL_PORT)).close()
    except OSError:
        return 0
    return _USUAL_PORT


def _narrate(service: Service, arguments: Namespace) -> None:
    say = console().print
    say(f"sprt-monitor is running. Open {service.url} to watch.\n", style="bold")
    say(demo_campaigns.CREDIT + "\n", style="dim")
    try:
        with closing(Client(service.url)) as client:
            _stream(client, arguments.seconds)
    except InputError:  # the user stopped the service
        return
    say("\nThe stream has ended. Where to look:", style="bold")
    for label, path in (("The page", "/"), ("Metrics", "/metrics"), ("JSON", "/api/v1/campaigns")):
        say(f"  {label:<9} {service.url}{path}")
    say("Next, try your own data: sprt-monitor check failures.csv --mtbf 200h")
    if arguments.exit:
        service.stop()
    else:
        say("Press Ctrl-C to stop.", style="dim")


def _stream(client: Client, seconds: float) -> None:
    streams, told = demo_campaigns.streams(), set[tuple[str, int | str]]()
    for turn in range(_ROUNDS):
        events = [
            event for each in streams for event in each[len(each) * turn // _ROUNDS : len(each) * (turn + 1) // _ROUNDS]
        ]
        client.post_events(b"\n".join(map(encode, events)))
        for campaign in client.get("/api/v1/campaigns")["campaigns"]:
            for number, decision in enumerate(campaign["decisions"]):
                if (campaign["component"], number) not in told:
                    told.add((campaign["component"], number))
                    word = decision["cause"] if decision["cause"] in ("recovery", "regression", "retraction") else None
                    console().print(
                        verdict_line(decision["verdict"], campaign["component"], campaign["campaign"], word)
                    )
                    print_indented(decision["reason"])
            for hold in campaign["holds"] if campaign["verdict"] == "accept" else ():
                if (campaign["component"], hold["kind"]) not in told:
                    told.add((campaign["component"], hold["kind"]))
                    console().print(
                        verdict_line("accept, on hold", campaign["component"], campaign["campaign"], "hold")
                    )
                    print_indented(hold["reason"])
        time.sleep(max(seconds, 0) / _ROUNDS)
