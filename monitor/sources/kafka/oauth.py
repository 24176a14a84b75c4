"""Tokens for OAUTHBEARER: from a server, with client credentials, or from a file."""

import base64
import json
import math
import re
import threading
import time
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import quote_plus

import httpx
import msgspec
from kafka.net.sasl.oauth import AbstractTokenProvider

from monitor.errors import SettingsError
from monitor.http_client import explain, open_client
from monitor.settings.schema import OAuth

_ANSWER_SECONDS = 5.0
_RENEWAL_SECONDS = 1.0  # the client's I/O thread asks, and its heartbeats wait meanwhile
_RETRY_SECONDS = 1.0
_UNSTATED_LIFE = 60.0
_LARGEST = 1 << 20
_TOKEN = re.compile(r"[!-~]+")
_REFUSALS = {
    "invalid_client": "check kafka.oauth.client_id and client_secret",
    "unauthorized_client": "the client may not use the client-credentials grant",
    "unsupported_grant_type": "it does not offer the client-credentials grant",
    "invalid_scope": "check kafka.oauth.scope",
}


class TokenError(Exception):
    """Its text never quotes a token, a secret, the server's address or its answer."""


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, settings: OAuth) -> None:
        self._settings = settings

    def token(self) -> str:
        raise NotImplementedError

    def extensions(self) -> dict[str, str]:
        return self._settings.extensions

    def refused(self) -> None:
        """Kafka did not take the last token."""


class FileTokens(Tokens):
    def token(self) -> str:
        try:
            with Path(str(self._settings.token_file)).open(encoding="utf-8-sig", errors="replace") as file:
                token = file.read(_LARGEST).strip()
        except (OSError, ValueError) as error:
            raise TokenError(f"kafka.oauth.token_file: cannot be read: {getattr(error, 'strerror', error)}") from None
        if not _TOKEN.fullmatch(token) or token.startswith("{"):
            raise TokenError("kafka.oauth.token_file: must hold one token and nothing else")
        return token


class ServerTokens(Tokens):
    """Renews a token once half its life is over, and falls back on it while the server is away."""

    def __init__(self, settings: OAuth) -> None:
        super().__init__(settings)
        self._lock = threading.Lock()
        self._held = ("", -math.inf)
        self._renew_at = self._asked_at = -math.inf
        self._answered = threading.Event()
        self._failure = ""

    def token(self) -> str:
        with self._lock:
            now = time.monotonic()
            if now >= self._renew_at:
                self._asked_at, self._renew_at, self._answered = now, now + _ANSWER_SECONDS, threading.Event()
                self._failure = "no answer came in time"
                # On a thread, since no timeout of httpx bounds a name lookup or an answer that trickles in.
                threading.Thread(target=self._renew, args=(now, self._answered), daemon=True).start()
            deadline = self._asked_at + (_RENEWAL_SECONDS if now < self._held[1] else _ANSWER_SECONDS)
            answered = self._answered
        answered.wait(deadline - now)
        token, expires = self._held
        if time.monotonic() >= expires:
            raise TokenError(f"kafka.oauth.token_url gave no token: {self._failure}")
        return token

    def refused(self) -> None:
        with self._lock:
            self._renew_at = min(self._renew_at, self._asked_at + _RETRY_SECONDS)

    def _renew(self, asked_at: float, answered: threading.Event) -> None:
        try:
            token, life = self._fetch(asked_at + _ANSWER_SECONDS)
            with self._lock:
                self._held, self._renew_at = (token, asked_at + life), asked_at + life / 2
                self._failure = "it had expired on arrival"
        except (TokenError, SettingsError, httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            with self._lock:
                self._failure = str(error) if isinstance(error, TokenError) else explain(error)
                self._renew_at = time.monotonic() + _RETRY_SECONDS
        finally:
            answered.set()

    def _fetch(self, deadline: float) -> tuple[str, float]:
        settings, url = self._settings, str(self._settings.token_url)
        name, secret = str(settings.client_id), str(settings.client_secret)
        form = {"grant_type": "client_credentials"} | ({"scope": settings.scope} if settings.scope else {})
        headers = {"Accept": "application/json", "User-Agent": "sprt-monitor"}
        with open_client(url, ca_file=settings.ca_file, timeout=_ANSWER_SECONDS, headers=headers) as client:
            status, answer = _post(client, url, deadline, data=form, auth=(quote_plus(name), quote_plus(secret)))
            if status in (400, 401) and answer.get("error") != "invalid_scope":  # some take them only in the form
                status, answer = _post(client, url, deadline, data=form | {"client_id": name, "client_secret": secret})
        if status != 200:
            advice = _REFUSALS.get(str(answer.get("error", "invalid_client" if status == 401 else "")))
            raise TokenError(f"HTTP {status}; {advice}" if advice else f"HTTP {status}")
        token = answer.get("access_token")
        if not isinstance(token, str) or not _TOKEN.fullmatch(token):
            raise TokenError("the answer is not JSON with an access_token")
        return token, _life(token, answer.get("expires_in"))


def _post(client: httpx.Client, url: str, deadline: float, **request: Any) -> tuple[int, dict[str, Any]]:
    body = b""
    with client.stream("POST", url, **request) as response:
        for chunk in response.iter_bytes():
            body += chunk
            if len(body) > _LARGEST or time.monotonic() > deadline:
                raise TokenError("the answer does not end")
    with suppress(ValueError, RecursionError):
        if isinstance(answer := json.loads(body), dict):
            return response.status_code, answer
    return response.status_code, {}


def _life(token: str, stated: Any) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        if 0 < float(stated) < math.inf:
            return float(stated)
    with suppress(LookupError, TypeError, ValueError, OverflowError):
        return float(json.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))["exp"]) - time.time()
    return _UNSTATED_LIFE


def tokens_for(settings: OAuth) -> Tokens:
    """All the clients of a process share one token."""
    return _shared(msgspec.json.encode(settings))


@lru_cache(maxsize=4)
def _shared(encoded: bytes) -> Tokens:
    settings = msgspec.json.decode(encoded, type=OAuth)
    return FileTokens(settings) if settings.token_file else ServerTokens(settings)
