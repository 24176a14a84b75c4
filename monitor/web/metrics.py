"""`GET /metrics`: what a scrape reads, and what stands in for that while the store is away."""

import threading
import time
from collections.abc import Iterator
from itertools import chain

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from monitor.reporting.summary import Summary
from monitor.status.holds import FleetHolds
from monitor.status.intake import SourceState
from monitor.store.database import StoreUnavailableError
from monitor.store.outbox import Backlog, Outbox
from monitor.web.campaign_metrics import of_campaigns
from monitor.web.exposition import MEDIA_TYPE, written
from monitor.web.service_metrics import of_service
from monitor.web.site import Site


class Scrapes:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._process = CollectorRegistry()
        ProcessCollector(registry=self._process)
        self._one_reader = threading.Lock()  # reading a large fleet takes memory
        self._summaries: list[Summary] = []
        self._unexported: dict[str, int] = {}
        self._holds = FleetHolds()
        self._backlog: dict[str, Backlog] = {}
        self._sources: list[SourceState] = []

    def get(self, request: Request) -> Response:
        return StreamingResponse(self.scrape(), media_type=MEDIA_TYPE)

    def scrape(self) -> Iterator[bytes]:
        """Reads now, and writes as the pieces are taken."""
        with self._one_reader:
            self._read()
            now = time.time()
            campaigns = of_campaigns(self._summaries, self._holds, now)
            service = of_service(self._site.vitals, self._sources, self._backlog, self._unexported, now)
        return chain(written(chain(campaigns, service)), [generate_latest(self._process)])

    def _read(self) -> None:
        site, owner, limit = self._site, self._site.vitals.owner, self._site.settings.limits.exported_campaigns
        # While the store is away the last committed figures stand, so that a firing reject does not resolve.
        try:
            self._holds = site.fleet_holds()
            self._summaries, self._unexported = site.summaries.live(owner, limit)
            self._backlog = Outbox(site.database).backlog()
            self._sources = site.intake.sources()
        except StoreUnavailableError:
            self._holds = self._holds._replace(on_all=["behind"])
