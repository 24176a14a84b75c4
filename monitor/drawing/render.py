"""Fills the templates, for the live pages and for the report that is a file."""

from datetime import UTC, datetime
from typing import Any

import jinja2
import msgspec

from monitor.drawing.assets import inline_asset
from monitor.drawing.links import campaign_link
from monitor.reporting.sentences import not_yet_said
from monitor.tracking.holds import gate_of
from monitor.version import __version__
from monitor.wording import amount, counted, number, span

_environment = jinja2.Environment(
    loader=jinja2.PackageLoader("monitor.drawing"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_environment.filters |= {each.__name__: each for each in (amount, counted, number, span, not_yet_said)}
_environment.filters["json"] = lambda value: msgspec.json.encode(value).decode()
_environment.filters["moment"] = lambda seconds: f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M:%S} UTC"
_environment.tests["web_address"] = lambda url: (url or "").lower().startswith(("http://", "https://"))
_environment.globals |= {"version": __version__, "gate_of": gate_of, "link": lambda *key: campaign_link(".", key)}


def render(template: str, **values: Any) -> str:
    return _environment.get_template(template).render(inline=inline_asset, **values)
