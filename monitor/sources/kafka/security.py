"""Refuses the TLS and SASL settings that cannot work, without a connection."""

import re
import ssl
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import httpx

from monitor.errors import SettingsError
from monitor.http_client import authorities
from monitor.settings.schema import OAuth
from monitor.sources.kafka.oauth import FileTokens, TokenError

_WITH_PASSWORD = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
_MECHANISMS = (*_WITH_PASSWORD, "OAUTHBEARER", "AWS_MSK_IAM", "GSSAPI")
_EXTRAS = {"AWS_MSK_IAM": ("msk", "botocore.session"), "GSSAPI": ("gssapi", "gssapi")}


def uses_tls(options: dict[str, Any]) -> bool:
    return options.get("security_protocol") in ("SSL", "SASL_SSL")


def mechanism_of(options: dict[str, Any]) -> str | None:
    """None unless SASL is on."""
    return options.get("sasl_mechanism") if options.get("security_protocol", "").startswith("SASL") else None


def check_security(options: dict[str, Any], oauth: OAuth | None) -> None:
    protocol = options.get("security_protocol")
    if uses_tls(options):
        _check_tls(options)
    if protocol in ("SASL_PLAINTEXT", "SASL_SSL"):
        _check_sasl(options, oauth)
    if oauth and mechanism_of(options) != "OAUTHBEARER":
        raise SettingsError(
            "kafka.oauth: needs sasl_mechanism: OAUTHBEARER and security_protocol: SASL_SSL or SASL_PLAINTEXT "
            "in kafka.client"
        )
    if oauth:
        _check_oauth(oauth)


def _wrong(name: str, cause: str) -> SettingsError:
    return SettingsError(f"kafka.client.{name}: {cause}")


def _check_tls(options: dict[str, Any]) -> None:
    authority, certificate, key = (options.get(f"ssl_{kind}file") for kind in ("ca", "cert", "key"))
    if key and not certificate:
        raise _wrong("ssl_certfile", "is required with ssl_keyfile")
    for name in filter(options.get, ("ssl_cafile", "ssl_certfile", "ssl_keyfile")):
        try:
            Path(options[name]).open("rb").close()
        except OSError as error:
            raise _wrong(name, f"cannot be read: {error.strerror}") from None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if authority:
        try:
            context.load_verify_locations(authority)
        except ssl.SSLError:
            raise _wrong("ssl_cafile", "holds no certificate in PEM form; convert a JKS or PKCS12 store") from None
    if certificate:
        _check_key(context, certificate, key, options.get("ssl_password"))


def _check_key(context: ssl.SSLContext, certificate: str, key: str | None, password: str | None) -> None:
    encrypted = False

    def unlock() -> str:  # with no callback, OpenSSL would ask at the terminal
        nonlocal encrypted
        encrypted = True
        return password or ""

    try:
        context.load_cert_chain(certificate, key, unlock)
    except (ssl.SSLError, ValueError) as error:
        reason = getattr(error, "reason", None) or ""
        if "MISMATCH" in reason or reason == "NO_CERTIFICATE_ASSIGNED":
            raise _wrong("ssl_keyfile", "is not the key of the certificate in ssl_certfile") from None
        if encrypted:
            raise _wrong(
                "ssl_password", "does not open the key" if password else "is required: the key is encrypted"
            ) from None
        if "TOO_" in reason:
            raise _wrong("ssl_certfile", "its key or signature is too weak for OpenSSL") from None
        if b"CERTIFICATE-----" not in Path(certificate).read_bytes():
            raise _wrong("ssl_certfile", "holds no certificate in PEM form; convert a JKS or PKCS12 store") from None
        raise _wrong(
            "ssl_keyfile", "holds no private key in PEM form" if key else "is required: ssl_certfile holds no key"
        ) from None


def _check_sasl(options: dict[str, Any], oauth: OAuth | None) -> None:
    mechanism = options.get("sasl_mechanism")
    if not mechanism:
        raise _wrong("sasl_mechanism", f"is required for SASL; choose from {', '.join(_MECHANISMS)}")
    if mechanism not in _MECHANISMS:
        raise _wrong("sasl_mechanism", f"is unknown; choose from {', '.join(_MECHANISMS)}")
    for name in ("sasl_plain_username", "sasl_plain_password") if mechanism in _WITH_PASSWORD else ():
        if not options.get(name):
            raise _wrong(name, f"is required for {mechanism}")
    if mechanism == "OAUTHBEARER" and not oauth:
        raise SettingsError("kafka.oauth: is required for OAUTHBEARER, with a token_url or a token_file")
    if mechanism == "AWS_MSK_IAM" and not uses_tls(options):
        raise _wrong("security_protocol", "must be SASL_SSL for AWS_MSK_IAM")
    if mechanism in _EXTRAS and (mechanism, sys.platform) != ("GSSAPI", "win32"):  # Windows has its own Kerberos
        extra, module = _EXTRAS[mechanism]
        try:
            import_module(module)
        except (ImportError, OSError):
            raise _wrong("sasl_mechanism", f'{mechanism} needs the extra "{extra}": pip install ".[{extra}]"') from None


def _check_oauth(oauth: OAuth) -> None:
    for name, value in oauth.extensions.items():
        if name == "auth" or not re.fullmatch(r"[A-Za-z]+", name) or not re.fullmatch(r"[ -~]+", value):
            raise SettingsError(
                'kafka.oauth.extensions: a name is made of letters and is not "auth"; a value is printable ASCII'
            )
    if bool(oauth.token_url) == bool(oauth.token_file):
        raise SettingsError("kafka.oauth: needs either token_url or token_file")
    if oauth.token_file:
        for name in ("client_id", "client_secret", "scope", "ca_file"):
            if getattr(oauth, name):
                raise SettingsError(f"kafka.oauth.{name}: belongs with token_url, not with token_file")
        try:
            FileTokens(oauth).token()
        except TokenError as error:
            raise SettingsError(str(error)) from None
        return
    for name in ("client_id", "client_secret"):
        if not getattr(oauth, name):
            raise SettingsError(f"kafka.oauth.{name}: is required with token_url")
    if not _is_web_address(str(oauth.token_url)):
        raise SettingsError("kafka.oauth.token_url: expected an http:// or https:// address")
    if oauth.ca_file:
        try:
            authorities(oauth.ca_file)
        except SettingsError as error:
            raise SettingsError(f"kafka.oauth.{error}") from None


def _is_web_address(text: str) -> bool:
    try:
        url = httpx.URL(text)
        return url.scheme in ("http", "https") and bool(url.host) and 0 <= (url.port or 0) < 65536
    except (httpx.InvalidURL, UnicodeError):
        return False
