"""What `gate` asks a monitor: about one campaign, or about a release."""

import sys
from argparse import Namespace
from contextlib import ExitStack, closing
from typing import Any

from monitor.cli.client import Client
from monitor.cli.remote import RemoteCampaign
from monitor.errors import InputError
from monitor.reporting.selection import is_pattern
from monitor.wording import printable

_ONE_SECONDS, _RELEASE_SECONDS = 10.0, 300.0  # a release may have thousands of campaigns


class GateQuestion:
    def __init__(self, arguments: Namespace) -> None:
        components = arguments.components
        if not components and not arguments.label:
            raise InputError("name a COMPONENT, a pattern such as '*', or a --label")
        is_lone = len(components) == 1 and not arguments.label and not arguments.exceptions
        if not arguments.campaign:
            if not is_lone or is_pattern(components[0]):
                raise InputError("--campaign: is empty")
            print('note: --campaign is empty, so the campaign "default" is judged', file=sys.stderr)
        self._query: dict[str, Any] = {
            "component": components,
            "campaign": arguments.campaign,
            "label": arguments.label,
            "except": arguments.exceptions,
            "exact": str(arguments.exact).lower(),
        }
        self._resources, self._told = ExitStack(), False
        self._one = self._release = None
        if is_lone:
            named = Namespace(component=components[0], campaign=arguments.campaign, url=arguments.url)
            self._one = self._resources.enter_context(closing(RemoteCampaign(named, timeout=_ONE_SECONDS)))
        if self._one is None or (is_pattern(components[0]) and not arguments.exact):
            self._release = self._resources.enter_context(closing(Client(arguments.url, timeout=_RELEASE_SECONDS)))

    def ask(self) -> dict[str, Any]:
        """Only a release's answer has `campaigns`."""
        if self._one and (answer := self._one.find()):
            if self._release:
                self._tell_of_name(answer["component"])
            return answer
        if self._release and (answer := self._ask_release(self._release)):
            return answer
        if self._one is None:
            raise InputError("the monitor is too old to answer for several components; upgrade it, or ask for each")
        return {"gate": "wait", "reason": self._one.why_unknown()}

    def close(self) -> None:
        self._resources.close()

    def _ask_release(self, client: Client) -> dict[str, Any] | None:
        answer: dict[str, Any] | None = client.get("/api/v1/gate", **self._query)
        if answer is not None and (answer.get("gate") not in ("pass", "fail", "wait") or "missing" not in answer):
            raise InputError(f"{client.name} is not a monitor")
        return answer

    def _tell_of_name(self, name: str) -> None:
        """A lone name keeps meaning itself, as it always has. Whoever meant a pattern must hear of that."""
        if not self._told:
            note = f'"{name}" is the name of a component, so only that one is judged; give it twice for the pattern'
            print(f"note: {printable(note)}", file=sys.stderr)
            self._told = True
