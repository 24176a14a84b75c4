"""The end of a run's output, made safe to show and to send, and the kind of failure that it tells of."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from urllib.parse import unquote, urlsplit

from monitor.wording import printable

_KEPT_BYTES = 32_768
_SIGNATURE_LENGTH = 160
_SHORTEST_SECRET = 8  # hiding a value such as "1" or "true" would garble the output
_SECRET_NAME = re.compile(r"TOKEN|SECRET|PASSWORD|PASSWD|CREDENTIAL|(?:^|_|API)KEY$", re.IGNORECASE)
_URL_PASSWORD = re.compile(r"(://[^\s/:@]{0,200}:)[^\s/@]{1,500}@")
_ESCAPE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|\([A-Z0-9])")
_VARYING = re.compile(r"\b0x[0-9a-f]+\b|\b(?=[a-f-]*\d)[0-9a-f-]{8,}\b|(?<![\w.])\d+(?:\.\d+)*|(?<=/tmp/)\S+", re.I)
# The best first: a test runner's name for the test, then an error that is named, then any word of trouble.
_TELLING = [
    re.compile(pattern)
    for pattern in (
        r"^(?:FAILED|ERROR) \S+::\S+|^--- FAIL: \S+|^(?:FAIL|ERROR): .+|^not ok .+|^test \S+ \.\.\. FAILED",
        r"^[\w.]*(?:Error|Exception)\b.*|^panic: .+|^.*\bpanicked at .+",
        r"(?i)^.*(?:error|fail|fatal|assert|abort).*",
        r"^.*\w.*",
    )
]


class Tail:
    def __init__(self, secrets: Sequence[str]) -> None:
        self._secrets, self._kept, self._is_cut = secrets, b"", False

    def add(self, chunk: bytes) -> None:
        self._is_cut |= len(self._kept) + len(chunk) > _KEPT_BYTES
        self._kept = (self._kept + chunk)[-_KEPT_BYTES:]

    def text(self) -> str:
        """Printable lines, without colours or secrets."""
        text = _ESCAPE.sub("", self._kept.decode(errors="replace"))
        for secret in self._secrets:
            text = text.replace(secret, "***")
        if self._is_cut:  # the cut may have left half of a secret
            text = text[max(map(len, self._secrets), default=0) :]
        lines = re.split(r"[\r\n]+", _URL_PASSWORD.sub(r"\1***@", text))
        return "\n".join(printable(line.expandtabs(4).rstrip()) for line in lines if line.strip())


def secrets_in(environment: Mapping[str, str], urls: Iterable[str]) -> list[str]:
    """The longest first, since one may contain another."""
    named = (value.strip() for name, value in environment.items() if _SECRET_NAME.search(name))
    found = {line for value in named for line in value.splitlines() if len(line) >= _SHORTEST_SECRET}
    found.add(environment.get("SPRT_MONITOR_TOKEN", "").strip())
    for url in urls:
        with suppress(ValueError):
            password = urlsplit(url).password or ""
            found |= {password, unquote(password)}
    return sorted(filter(None, found), key=len, reverse=True)


def signature(ending: str, output: str) -> str:
    """The same for failures that differ only in their numbers.

    >>> signature("exit 1", "FAILED t.py::test_pay - assert 3 == 4\\n=== 1 failed in 0.31s ===")
    'exit 1: FAILED t.py::test_pay'
    >>> signature("exit 2", "OSError: port 40312 is taken\\nbye")
    'exit 2: OSError: port N is taken'
    """
    lines = [line.strip()[: 2 * _SIGNATURE_LENGTH] for line in reversed(output.splitlines())]
    told = next((found[0] for pattern in _TELLING for line in lines if (found := pattern.match(line))), None)
    return f"{ending}: {_VARYING.sub('N', told)}"[:_SIGNATURE_LENGTH] if told else ending
