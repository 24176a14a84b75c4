"""Single events over HTTP, from clients that each wait for their answer."""

import asyncio
import statistics
import time
from collections.abc import Callable
from itertools import count
from urllib.parse import urlsplit

from benchmarks.bench import Bench

_CLIENTS, _SECONDS, _ROUNDS = 64, 4, 3
_sent = count(1)


def _post(client: int) -> bytes:
    body = b'{"component":"client-%d","elapsed":0.5,"id":"%d"}' % (client, next(_sent))
    return b"POST /api/v1/events HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)


def _nothing(client: int) -> bytes:
    return b"GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"


async def _rate(url: str, clients: int, request: Callable[[int], bytes]) -> float:
    """Bare sockets, since an HTTP library would take more of the machine than the monitor does."""

    async def answered(client: int) -> int:
        reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(url).port)
        answers = 0
        while time.perf_counter() < started + _SECONDS:
            writer.write(request(client))
            answer = await reader.readuntil(b"}")
            assert answer.startswith(b"HTTP/1.1 20"), answer
            answers += 1
        writer.close()
        return answers

    started = time.perf_counter()
    return sum(await asyncio.gather(*map(answered, range(clients)))) / (time.perf_counter() - started)


def posts(bench: Bench):
    bench.broker.create_topic("posts", 4)
    for way, settings in (("to SQLite", {"kafka": None}), ("to Kafka", {})):
        with bench.monitors("posts", **settings) as [monitor]:
            monitor.start()
            loads = (_CLIENTS, _post), (1, _post), (_CLIENTS, _nothing)
            rounds = [[asyncio.run(_rate(monitor.url, *load)) for load in loads] for _ in range(_ROUNDS)]
        many, one, nothing = (statistics.median(column) for column in zip(*rounds, strict=True))
        name = f"single-event POSTs from {_CLIENTS} clients, {way}"
        yield name, f"{many:,.0f}/s", f"one client {one:,.0f}/s", f"{many / one:.1f} ×"
        yield "the same", f"{many:,.0f}/s", f"`/healthz` {nothing:,.0f}/s", f"{many / nothing:.2f} ×"
