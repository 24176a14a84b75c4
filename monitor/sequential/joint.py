"""The test of a campaign whose severities have objectives of their own: any class can reject, and all must accept.

A wrong accept needs the bad class itself to accept, so each class keeps β. Any of k classes can reject wrongly, so each
has α/k (Berger, 1982; Bonferroni).
"""

from typing import NamedTuple

from msgspec import field, structs

from monitor.models.estimation import Estimation
from monitor.sequential.verdict import Decision, Evidence, SequentialTest, Verdict
from monitor.wording import printable


class Member(NamedTuple):
    test: SequentialTest
    estimation: Estimation


class Joint(SequentialTest):
    members: dict[str, Member] = field(default_factory=dict)
    """Each is fed its own failures from outside, and `follow` is then told of its decisions."""
    verdicts: dict[str, Verdict] = field(default_factory=dict)

    def follow(self, name: str, decision: Decision, failures: int) -> Decision | None:
        """The campaign's decision, if this one of a class brings any. The campaign had `failures` by then."""
        self.verdicts[name] = decision.verdict
        found = {self.verdicts.get(each, "continue") for each in self.members}
        verdict: Verdict = "reject" if "reject" in found else "accept" if found == {"accept"} else "continue"
        if verdict == self.verdict:
            return None
        was, self.verdict = self.verdict, verdict
        opening = {"accept": "Every severity is accepted. ", "continue": "No severity is rejected now. "}
        reason = f"{opening.get(verdict, '')}{of_class(name)}{decision.reason}"
        cause = "recovery" if was == "reject" else decision.cause
        return structs.replace(decision, verdict=verdict, failures=failures, cause=cause, reason=reason)

    def worst(self, t: float) -> str:
        """The class that stands in the way: a rejected one, else the one that is furthest from an accept."""

        def standing(name: str) -> tuple[bool, float, float]:
            test, estimation = self.members[name]
            accept, reject = test.evidence(t, estimation)
            return test.verdict != "reject", accept, -reject

        return min(self.members, key=standing)

    def is_worsening(self, t: float) -> bool:
        return self.verdict == "accept" and any(test.is_worsening(t) for test, _ in self.members.values())

    def doubt(self, t: float, estimation: Estimation) -> None:
        for name, (test, own) in self.members.items():
            test.doubt(t, own)
            self.verdicts[name] = test.verdict
        if self.verdict == "accept":
            self.verdict = "continue"

    def evidence(self, t: float, estimation: Estimation) -> Evidence:
        accepts, rejects = zip(*(test.evidence(t, own) for test, own in self.members.values()), strict=True)
        return Evidence(min(accepts), max(rejects))

    def until_accept(self, t: float, estimation: Estimation) -> float | None:
        waits = [test.until_accept(t, own) for test, own in self.members.values()]
        return None if None in waits else max(filter(None, waits), default=0.0)

    def undecided(self, t: float, estimation: Estimation) -> str:
        test, own = self.members[name := self.worst(t)]
        accepted = sum(each.test.verdict == "accept" for each in self.members.values())
        return f"{accepted} of {len(self.members)} severities accepted. {of_class(name)}{test.undecided(t, own)}"


def of_class(name: str) -> str:
    """To put before a sentence that is about one class."""
    return f'For the severity "{printable(name)}": '
