"""Holds and warnings overlap in the API, for released programs. People should read each sentence once."""

from collections.abc import Iterable


def not_yet_said(warnings: Iterable[str], said: Iterable[str]) -> list[str]:
    """
    >>> not_yet_said(["Behind.", "A slip. Is it x?", "Bursts."], ["Behind.", "Misread: Is it x? Acknowledge."])
    ['Bursts.']
    """
    text = "\n".join(said)
    return [each for each in dict.fromkeys(warnings) if (each.partition(". ")[2] or each) not in text]
