"""Templates and assets, for the live pages and for the report that is a file."""

from datetime import UTC, datetime
from functools import cache
from importlib.util import find_spec
from itertools import dropwhile, islice
from pathlib import Path
from typing import Any

import jinja2
import msgspec
from markupsafe import Markup

from monitor.reporting.failures import Search, failures_of
from monitor.reporting.report import Report
from monitor.status.sentences import not_yet_said
from monitor.tracking.campaign import Campaign
from monitor.tracking.corrections import origin_note
from monitor.tracking.holds import gate_of
from monitor.version import __version__
from monitor.web.figures import campaign_figures
from monitor.web.links import campaign_link
from monitor.web.share_figures import share_figures
from monitor.wording import amount, counted, number, percent, span

ASSETS = {
    "style.css": "text/css",
    "icon.svg": "image/svg+xml",
    "charts.js": "text/javascript",
    "live.js": "text/javascript",
    "failures.js": "text/javascript",
    "correction.js": "text/javascript",
    "plotly.min.js": "text/javascript",
}

_LATEST = 10

_environment = jinja2.Environment(
    loader=jinja2.PackageLoader("monitor.web"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_environment.filters |= {each.__name__: each for each in (amount, counted, number, percent, span, not_yet_said)}
_environment.filters["json"] = lambda value: msgspec.json.encode(value).decode()
_environment.filters["moment"] = lambda seconds: f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M:%S} UTC"
_environment.tests["web_address"] = lambda url: (url or "").lower().startswith(("http://", "https://"))
_environment.globals |= {"version": __version__, "gate_of": gate_of, "link": lambda *key: campaign_link(".", key)}


def render(template: str, **values: Any) -> str:
    return _environment.get_template(template).render(inline=inline_asset, **values)


@cache
def asset(name: str) -> str:
    folder = Path(__file__).parent / "static"
    if name == "plotly.min.js":  # the wheel carries it; importing the package itself would only cost time
        spec = find_spec("plotly")
        assert spec is not None
        folder = Path(str(spec.origin)).parent / "package_data"
    return (folder / name).read_text(encoding="utf-8")


def inline_asset(name: str) -> Markup:
    return Markup(asset(name).replace("</script", r"<\/script"))


def campaign_view(campaign: Campaign, report: Report) -> dict[str, Any]:
    """What the campaign template shows. It works out no verdict of its own, and only `read_latest` reads the log."""
    policy = campaign.trial.policy.explicit
    always = {"test", "mtbf", "ratio", "alpha", "beta", "model", "order", "estimator", "chart", "clock"}
    changed = msgspec.to_builtins(policy)
    settings = {
        name: changed.get(name, getattr(policy, name))
        for name in policy.__struct_fields__
        if name in changed or name in always
    }
    return {
        "report": report,
        "since_accept": report.causes != campaign.trial.tally.leading(since_accept=False),
        "shares": share_figures(campaign),
        "figures": campaign_figures(campaign.trial, report),
        "settings": settings,
        # An exception means nothing once the retractions before it are gone.
        "retractions": list(dropwhile(lambda each: each.scope == "restored", campaign.basis.retractions.standing)),
        "origin_note": origin_note(campaign),
        "read_latest": lambda: list(islice(failures_of(campaign, Search()), _LATEST)),
        # It changes whenever the list of failures may have. A merged failure is listed, although it is not counted.
        "revision": f"{report.failures} {report.irregular.get('merged', 0)} {report.retracted} {len(report.decisions)}",
    }
