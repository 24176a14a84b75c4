"""What Go's tests look like, in any format."""

import re

PANIC = re.compile(r"^(?:panic|fatal error): ", re.MULTILINE)
PANICKED = "A run broke off with a panic"

_FRAMING = re.compile(r"^ *(?:=== [A-Z]+ |--- [A-Z]+: |(?:PASS|FAIL)$).*\n?", re.MULTILINE)


def ancestors(name: str) -> list[str]:
    """The tests that this may be a subtest of, nearest first. A subtest's own name may hold a slash too.

    >>> ancestors("TestA/b/c")
    ['TestA/b', 'TestA']
    """
    return [name[: slash.start()] for slash in re.finditer("/", name[:500])][::-1] if "/" in name else []


def unframed(output: str) -> str:
    """Without the lines that only say that a test began or ended."""
    return _FRAMING.sub("", output)
