"""What the words in a column of results, states or types mean."""


def _words(text: str) -> frozenset[str]:
    return frozenset(" ".join(word.split()) for word in text.split(","))


FAILED = _words(
    """f, fail, fails, failed, failing, failure, error, errored, crash, crashed, hang, hung, panic, broken, timeout,
    timed out, timed_out, timedout, startup_failure, nok, not ok, ng, ko, red,
    bug, defect, fault, incident, outage, regression"""
)
CENSORED = _words(
    """s, e, c, end, ended, censored, right censored, suspended, suspension, survived, survivor, truncated, running,
    operating"""
)
"""The end of a unit's observation."""
PASSED = CENSORED | _words(
    "p, pass, passed, passing, ok, success, successful, succeeded, green, good, healthy, skip, skipped"
)

STOPPED = _words("cancelled, canceled, aborted, stopped, interrupted, not run, not_built")
"""Neither a pass nor a failure."""

YES, NO = _words("1, true, t, yes, y, x"), _words("0, false, f, no, n")

WORKFLOW = _words(
    """open, opened, closed, new, active, done, to do, todo, in progress, in review, code review, in test, testing,
    backlog, selected for development, blocked, on hold, pending, triage, triaged, confirmed, unconfirmed, assigned,
    accepted, approved, committed, reopened, resolved, verified, fixed, completed, unresolved, patch available,
    investigating, identified, monitoring, mitigated, postmortem, wontfix, won't fix, won't do, not_planned, later,
    deferred, ---"""
) | {""}
"""The states of a ticket. It tells of a failure in any of them."""

NOT_BUGS = _words(
    """story, user story, task, sub-task, subtask, epic, feature, new feature, feature request, enhancement,
    improvement, wish, spike, chore, question, support, documentation, test case, product backlog item, requirement,
    change request, maintenance, planned"""
)
DISMISSED = _words("duplicate, invalid, not a bug, not a problem, notabug, as designed, by design, rejected")
