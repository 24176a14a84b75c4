from urllib.parse import quote, urlencode

from monitor.tracking.event import Key


def campaign_link(base: str, key: Key | None) -> str:
    """Names go in the query, where a slash or a dot is harmless. Without a key, it is the fleet's page.

    >>> campaign_link("http://monitor", ("a/b", "2 & 3"))
    'http://monitor/campaign?component=a%2Fb&campaign=2%20%26%203'
    """
    query = urlencode({"component": key[0], "campaign": key[1]}, quote_via=quote) if key else ""
    return base.rstrip("/") + (f"/campaign?{query}" if key else "/")
