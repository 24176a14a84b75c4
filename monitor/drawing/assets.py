"""The styles and scripts, which the live pages load and a report that is a file holds inline."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from markupsafe import Markup

ASSETS = {
    "style.css": "text/css",
    "icon.svg": "image/svg+xml",
    "charts.js": "text/javascript",
    "live.js": "text/javascript",
    "failures.js": "text/javascript",
    "correction.js": "text/javascript",
    "plotly.min.js": "text/javascript",
}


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
