"""Opens HTTP clients under the environment's proxy settings, and says in plain words why a request failed."""

import os
import socket
import ssl
import threading
from contextlib import suppress
from ipaddress import ip_address, ip_network
from typing import Any
from urllib.request import getproxies

import httpx
from socksio import SOCKSError

from monitor.errors import SettingsError

_PROXY_SCHEMES = {"http": "http", "https": "https", "socks": "socks5", "socks5": "socks5", "socks5h": "socks5"}
_PROXIED = "the request went through a proxy"

# By OpenSSL's codes, since its own text may quote the host.
_CERTIFICATE_FAULTS = {
    (2, 18, 19, 20, 21): "is not signed by a trusted authority; name a private one in ca_file or SSL_CERT_FILE",
    (9,): "is not valid yet",
    (10,): "has expired",
    (62, 64): "is for another host name",
}
_TLS_FAULTS = {
    ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE", "PACKET_LENGTH_TOO_LONG"): "the port does not speak TLS",
    ("TLSV13_ALERT_CERTIFICATE_REQUIRED",): "the server asks for a client certificate",
}
_FAULTS: dict[type[Exception], str] = {
    httpx.ConnectTimeout: "no connection was made in time",
    httpx.TimeoutException: "no answer came in time",
    httpx.RemoteProtocolError: "the connection was closed, or the answer is not HTTP; the port may expect https",
    httpx.LocalProtocolError: "a header is not valid",
    httpx.DecodingError: "the answer cannot be decompressed",
    httpx.UnsupportedProtocol: "the address is not valid",
    httpx.InvalidURL: "the address is not valid",
    UnicodeError: "the host name is not valid",
}


def open_client(
    url: str, *, ca_file: str | None = None, certificate: tuple[str, str | None] | None = None, **httpx_options: Any
) -> httpx.Client:
    """A client for the host of `url` only. `proxy=None` overrides the environment.

    Raises `SettingsError` if the address, the proxy, `ca_file` or the `certificate` and its key cannot be used.
    """
    try:
        address = httpx.URL(url)
        proxy = httpx_options.pop("proxy") if "proxy" in httpx_options else proxy_for(address)
    except (httpx.InvalidURL, UnicodeError):
        raise SettingsError("the address is not valid") from None
    trust = authorities(ca_file) if address.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if certificate:
        present(trust, *certificate)
    transport = _ProxyTransport(verify=trust, proxy=proxy) if proxy else httpx.HTTPTransport(verify=trust)
    # httpx's own reading of the environment fails on address ranges, and on proxies that this host would never use.
    return httpx.Client(transport=transport, trust_env=False, **httpx_options)


def authorities(ca_file: str | None) -> ssl.SSLContext:
    """Trusts those in the file alone, or else the usual ones."""
    name = "ca_file" if ca_file else "SSL_CERT_FILE"
    try:
        return ssl.create_default_context(cafile=ca_file) if ca_file else httpx.create_ssl_context()
    except (ssl.SSLError, ValueError):
        raise SettingsError(f"{name}: holds no certificate in PEM form") from None
    except OSError as error:
        raise SettingsError(f"{name}: cannot be read: {error.strerror}") from None


def present(context: ssl.SSLContext, cert_file: str, key_file: str | None) -> None:
    """Shows this client certificate to servers that ask for one."""
    try:
        context.load_cert_chain(cert_file, key_file, password="")  # without one, OpenSSL would ask at the terminal
    except (ssl.SSLError, ValueError):
        raise SettingsError("cert_file: expected a certificate and its unencrypted key, in PEM form") from None
    except OSError as error:
        raise SettingsError(f"cert_file: it or key_file cannot be read: {error.strerror}") from None


def proxy_for(address: httpx.URL) -> httpx.Proxy | None:
    proxies = getproxies()
    kind = address.scheme if proxies.get(address.scheme) else "all"
    named, exempt = proxies.get(kind, "").strip(), proxies.get("no", "").lower().replace(",", " ").split()
    if not named or any(_covers(entry, address) for entry in exempt):
        return None
    with suppress(httpx.InvalidURL, KeyError, ValueError):
        proxy = httpx.URL(named if "://" in named else f"http://{named}")
        scheme = _PROXY_SCHEMES[proxy.scheme]
        if proxy.host:
            return httpx.Proxy(
                proxy.copy_with(scheme=scheme, port=proxy.port or (1080 if scheme == "socks5" else None))
            )
    raise SettingsError(f"{kind.upper()}_PROXY: expected an http://, https:// or socks5:// address")


def _covers(entry: str, address: httpx.URL) -> bool:
    """Whether an entry of NO_PROXY takes in the address. One that makes no sense takes in nothing."""
    scheme, _, entry = entry.rpartition("://")
    entry = entry.rstrip("/")
    name, colon, port = entry.rpartition(":")
    if not (colon and port.isdecimal() and (":" not in name or name.endswith("]"))):
        name, port = entry, ""
    if scheme not in ("", "all", address.scheme):
        return False
    if port and int(port) != (address.port or (443 if address.scheme == "https" else 80)):
        return False
    with suppress(ValueError):
        network = ip_network(name.replace("[", "").replace("]", ""), strict=False)
        return ip_address(address.host) in network
    host, domain = address.host.rstrip("."), name.lstrip("*").rstrip(".")
    return name == "*" or host == domain or host.endswith("." + domain.removeprefix("."))


class _ProxyTransport(httpx.HTTPTransport):
    """Marks its errors for `explain`, and bounds the SOCKS greeting, on which httpcore would wait for ever."""

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        timers: list[threading.Timer] = []
        patience = request.extensions.get("timeout", {}).get("connect")

        def trace(step: str, details: dict[str, Any]) -> None:
            if step.endswith("setup_socks5_connection.started") and patience:
                timers.append(threading.Timer(patience, _hang_up, [details["stream"].get_extra_info("socket")]))
                timers[-1].start()
            elif timers:
                timers.pop().cancel()

        request.extensions["trace"] = trace
        try:
            return super().handle_request(request)
        except (SOCKSError, OverflowError):
            raise httpx.ProxyError("no SOCKS5") from None
        except httpx.TransportError as error:
            error.add_note(_PROXIED)
            raise


def _hang_up(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def explain(error: Exception) -> str:
    """Safe to log: it never quotes the address, a header or the server's answer."""
    if isinstance(error, SettingsError):
        return str(error)
    if isinstance(error, httpx.ProxyError):
        return _proxy_fault(str(error))
    cause = _system_fault(error) or next(
        (text for kind, text in _FAULTS.items() if isinstance(error, kind)), type(error).__name__
    )
    return f"{cause} ({_PROXIED})" if _PROXIED in getattr(error, "__notes__", ()) else cause


def _proxy_fault(text: str) -> str:
    if text == "no SOCKS5":
        return "the proxy does not answer in SOCKS5"
    if text.startswith("407") or "authentication" in text.lower() or "password" in text.lower():
        return "the proxy wants a valid user name and password"
    status = f" (HTTP {text[:3]})" if text[:3].isdecimal() else ""
    return f"the proxy would not or could not connect{status}"


def _system_fault(error: BaseException | None) -> str | None:
    """httpx wraps the error that names the cause twice over."""
    while error is not None and not isinstance(error, OSError):
        error = error.__cause__ or error.__context__
    if isinstance(error, ssl.SSLCertVerificationError):
        faults = (text for codes, text in _CERTIFICATE_FAULTS.items() if error.verify_code in codes)
        return f"the server's certificate {next(faults, f'was refused: {error.verify_message}')}"
    if isinstance(error, ssl.SSLError):
        reason = getattr(error, "reason", None) or "CONNECTION_CLOSED"
        faults = (text for reasons, text in _TLS_FAULTS.items() if reason in reasons)
        return next(faults, f"TLS failed: {reason.lower().replace('_', ' ')}")
    if isinstance(error, socket.gaierror):
        return "the host name cannot be resolved"
    return os.strerror(error.errno).lower() if error is not None and error.errno else None
