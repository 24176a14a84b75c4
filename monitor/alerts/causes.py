"""What lies behind a verdict, in words of a bounded length, so that no service's limit cuts them off."""

import re
from urllib.parse import quote

from monitor.tracking.causes import Causes, LatestFailure, Share
from monitor.wording import printable

_WEB_ADDRESS = re.compile(r"https?://[^\s/?#]\S*", re.IGNORECASE)
_LONGEST_LINK = 2500


def cause_facts(causes: Causes | None, latest: LatestFailure | None) -> dict[str, str]:
    """Each is at most 500 characters long, but for the link."""
    facts = _worded(causes or Causes(), latest, most=5, name_length=80, message_length=500)
    return facts | ({"Link": link} if (link := link_to(latest)) else {})


def cause_line(causes: Causes, latest: LatestFailure | None) -> str:
    """For a summary: at most 550 characters, and no link.

    >>> cause_line(Causes([Share("timeout", 7), Share("crash", 1)], [Share("rig17", 8)]), None)
    'Signatures: timeout (7), crash (1); Rigs: rig17 (8)'
    """
    facts = _worded(causes, latest, most=3, name_length=40, message_length=160)
    return "; ".join(f"{name}: {value}" for name, value in facts.items())


def link_to(latest: LatestFailure | None) -> str | None:
    """Only a web address, and with nothing in it that could end a link's markup."""
    if not (latest and latest.url and _WEB_ADDRESS.fullmatch(latest.url)):
        return None
    link = quote(latest.url, safe="%/:?#[]@!$&'()*+,;=")
    return link if len(link) <= _LONGEST_LINK else None


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def _worded(
    causes: Causes, latest: LatestFailure | None, *, most: int, name_length: int, message_length: int
) -> dict[str, str]:
    def listed(shares: list[Share]) -> str:
        return ", ".join(f"{_one_line(each.name, name_length)} ({each.failures:,})" for each in shares[:most])

    message = _one_line(latest.message, message_length) if latest and latest.message else ""
    facts = {"Signatures": listed(causes.signatures), "Rigs": listed(causes.sources), "Latest failure": message}
    return {name: value for name, value in facts.items() if value}


def _one_line(text: str, length: int) -> str:
    return shortened(printable(" ".join(text.split())), length)
