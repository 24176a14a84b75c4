"""One campaign of a running monitor, as a command names it."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

from monitor.cli.client import Client, add_url
from monitor.errors import InputError

_PAGE = 1000


def add_campaign(parser: ArgumentParser) -> None:
    parser.add_argument("component", metavar="COMPONENT", help="the thing under test")
    parser.add_argument("--campaign", default="default", metavar="NAME", help="its build or release")
    add_url(parser)


class RemoteCampaign:
    def __init__(self, arguments: Namespace, timeout: float = 60.0) -> None:
        self.client = Client(arguments.url, timeout=timeout)
        self.key: dict[str, str] = {"component": arguments.component, "campaign": arguments.campaign}

    def find(self) -> dict[str, Any] | None:
        """Its verdict and gate, if it is known."""
        answer: dict[str, Any] | None = self.client.get("/api/v1/verdict", **self.key, outlook="false")
        if answer is not None and answer.get("gate") not in ("pass", "fail", "wait"):
            raise InputError(f"{self.client.name} is not a monitor")
        return answer

    def verdict(self) -> dict[str, Any]:
        if (answer := self.find()) is None:
            raise InputError(f"{' / '.join(self.key.values())}: {self.why_unknown()}")
        return answer

    def standing(self) -> dict[str, Any]:
        """Its verdict. Before it has opened, there is only `holds` and `current`."""
        answer: dict[str, Any] = self.client.get_or_excuse("/api/v1/verdict", **self.key, outlook="false")
        return answer

    def why_unknown(self) -> str:
        known = (self.client.get("/api/v1/campaigns", component=self.key["component"], limit="5") or {}).get(
            "campaigns"
        )
        if not known:
            return "The component is unknown: no event has arrived for it."
        return f"The campaign is unknown; --campaign can name {', '.join(each['campaign'] for each in known)}."

    def failures(self, **query: str) -> dict[str, Any]:
        answer: dict[str, Any] | None = self.client.get("/api/v1/failures", **self.key, **query)
        if answer is None:
            raise InputError(f"the monitor at {self.client.name} has no log of this campaign")
        return answer

    def failure_pages(self, limit: float, **query: str) -> Iterator[dict[str, Any]]:
        """Newest first, up to `limit` failures in all."""
        while limit > 0:
            yield (page := self.failures(**query, limit=str(min(limit, _PAGE))))
            if page["next"] is None:
                return
            limit, query = limit - len(page["failures"]), query | {"before": str(page["next"])}

    def close(self) -> None:
        self.client.close()
