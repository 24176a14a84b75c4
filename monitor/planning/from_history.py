"""The dispersion to plan with, from a component's past events."""

from collections.abc import Iterable

from monitor.errors import InputError
from monitor.tracking.clustering import ENOUGH_TO_TELL, Clustering
from monitor.tracking.event import Event
from monitor.tracking.fleet import Fleet
from monitor.tracking.policy import Policy
from monitor.wording import counted


def dispersion_after(events: Iterable[Event], policy: Policy) -> float:
    """What the next campaign would inherit."""
    fleet, clustering = Fleet(lambda key: policy.untested), Clustering()
    for event in events:
        fleet.apply(event)
    components = sorted({component for component, _ in fleet.campaigns})
    if len(components) != 1:
        raise InputError(f"it has {counted(len(components), 'component')}; name one with --component")
    if earlier := fleet.lineage.inheritance(components[0], fleet.campaigns.get):
        clustering.inherit(earlier)
    if clustering.is_assumed:
        raise InputError(f"it has too few failures to tell whether they cluster; it takes {ENOUGH_TO_TELL}")
    return round(clustering.figure, 2)
