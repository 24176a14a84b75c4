"""Who must pass for a release to ship. A component that is expected and has not reported is on the roster too."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from monitor.reporting.selection import Label, Selection, is_pattern, matching
from monitor.settings.schema import Settings, matches
from monitor.status.holds import holds_awaiting
from monitor.tracking.holds import Gate
from monitor.web.bodies import Missing
from monitor.web.site import Site
from monitor.wording import counted


class Roster(NamedTuple):
    components: list[str]
    unmatched: list[Missing]


def roster_of(site: Site, selection: Selection) -> Roster:
    if not selection.searches:
        return Roster(sorted(selection.names), [])
    known = site.campaigns.components(selection.campaign)
    known |= set(_named_in(site.settings, known))
    for exception in selection.exceptions:
        known -= matching(exception, known)
    matched = {pattern: matching(pattern, known) for pattern in selection.patterns or ["*"]}
    found: set[str] = set().union(*matched.values())
    unmatched = []
    if selection.labels:
        labelled = _labelled(site, selection, found)
        found = set().union(*labelled.values())
        narrowed = " among those asked about" * bool(selection.patterns or len(selection.labels) > 1)
        unmatched += [
            Missing("label", str(label), f"No component{narrowed} has this label.", [])
            for label in selection.labels
            if not labelled[label]
        ]
    if selection.patterns or not selection.labels:
        narrowed = " with those labels" * bool(selection.labels)
        unmatched += [
            Missing("pattern", pattern, f"No component{narrowed} matches this pattern.", [])
            for pattern, components in matched.items()
            if found.isdisjoint(components)
        ]
    return Roster(sorted(found.union(selection.names)), unmatched)


def absentees(site: Site, components: Sequence[str], campaign: str) -> list[Missing]:
    """What there is to say of components that lack the campaign."""
    latest, doubts = site.campaigns.latest_of(components), site.campaigns.doubts_of(components)

    def reason(component: str) -> str:
        if component in latest:
            return f'No event has arrived for the campaign "{campaign}"; its latest is "{latest[component]}".'
        return "The component is unknown: no event has arrived for it."

    return [
        Missing("component", each, reason(each), holds_awaiting(doubts.about((each, campaign)))) for each in components
    ]


def gate_of_all(gates: Collection[Gate], missing: int, holds: Collection[object]) -> Gate:
    """
    >>> gate_of_all(["pass", "fail"], 1, []), gate_of_all(["pass"], 1, []), gate_of_all([], 0, [])
    ('fail', 'wait', 'wait')
    """
    if "fail" in gates:
        return "fail"
    return "pass" if set(gates) == {"pass"} and not missing and not holds else "wait"


def tally(gates: Sequence[Gate], missing: int) -> str:
    """
    >>> tally(["pass", "pass", "fail"], 1)
    'Of 3 campaigns: 1 fails, 2 pass. 1 more is missing.'
    """
    if not gates:
        return "Nothing that was asked about has reported."
    counts = [(gate, gates.count(gate)) for gate in ("fail", "wait", "pass")]
    singular = {"fail": "fails", "wait": "waits", "pass": "passes"}
    parts = ", ".join(f"{count:,} {singular[gate] if count == 1 else gate}" for gate, count in counts if count)
    more = f" {missing:,} more {'is' if missing == 1 else 'are'} missing." * bool(missing)
    return f"Of {counted(len(gates), 'campaign')}: {parts}.{more}"


def _named_in(settings: Settings, known: Collection[str]) -> Iterator[str]:
    for rule in settings.components:
        # In the settings, brackets may be a name's own or a choice of characters. What has reported tells which.
        is_choice = "[" in rule.match and any(matches(each, rule.match) for each in known)
        if not is_pattern(rule.match) and not is_choice:
            yield rule.match


def _labelled(site: Site, selection: Selection, components: Iterable[str]) -> Mapping[Label, set[str]]:
    """By today's settings or by the campaign's own labels, which stay as they were once it has retired."""
    own = {each.component: each.labels for each in site.summaries.of_release(selection.campaign)}
    found = defaultdict(set)
    for component in components:
        for labels in (site.settings.policy_for((component, selection.campaign)).labels, own.get(component, {})):
            if selection.admits(labels):
                for label in selection.labels:
                    if label.is_among(labels):
                        found[label].add(component)
    return found
