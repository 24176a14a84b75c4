"""Plain words for what went wrong with a broker, and the setting to look at. No secret is ever quoted."""

import os
import re
import ssl
from typing import Any, Literal

from kafka import errors

from monitor.errors import SettingsError
from monitor.settings.schema import Kafka
from monitor.sources.kafka.oauth import TokenError
from monitor.sources.kafka.security import mechanism_of, uses_tls

Stage = Literal["socket", "tls", "greeting", "mechanism", "login", "first request"]
"""How far a connection had come."""

_PROTOCOL = "kafka.client.security_protocol"
_UNTRUSTED = "is not signed by a trusted authority; name the authority's certificate in kafka.client.ssl_cafile"
_OTHER_HOST = "is for another host name; use a name that it lists, or see kafka.client.ssl_check_hostname"
_CERTIFICATE_FAULTS = {  # by OpenSSL's codes
    **dict.fromkeys((2, 7, 18, 19, 20, 21), _UNTRUSTED),
    **dict.fromkeys((62, 64), _OTHER_HOST),
    9: "is not valid yet",
    10: "has expired",
}
_LOGIN_ADVICE = {
    "OAUTHBEARER": "the broker refused the OAuth token; check its expiry, audience and scope, and kafka.oauth",
    "AWS_MSK_IAM": "the broker refused the AWS credentials; check the region and the IAM policy",
    "GSSAPI": "the broker refused the Kerberos ticket; check kafka.client.sasl_kerberos_service_name",
}
_NO_LOGIN = {
    "AWS_MSK_IAM": "AWS_MSK_IAM found no AWS credentials or no region; check the profile and AWS_DEFAULT_REGION",
    "GSSAPI": "Kerberos gave no ticket for the broker; check kinit and kafka.client.sasl_kerberos_service_name",
}


def is_silence(error: BaseException) -> bool:
    return isinstance(error, errors.KafkaTimeoutError | errors.RequestTimedOutError) or "timed out" in str(error)


def of_connection(error: BaseException, stage: Stage, options: dict[str, Any], offered: list[str]) -> str:
    """For a connection that ended before its first real answer. `offered` are the broker's SASL mechanisms."""
    if isinstance(error, TokenError):
        return str(error)
    if stage == "socket":
        return _of_socket(error, proxied=bool(options.get("proxy_url")))
    if is_silence(error):
        return "the TLS handshake got no answer" if stage == "tls" else "the port is open, but no answer came in time"
    if stage == "tls":
        return _of_tls(error, options)
    if stage == "greeting":
        return _of_greeting(error, options)
    if stage in ("mechanism", "login"):
        return _of_sasl(error, options, offered)
    if not mechanism_of(options):
        needed = "SASL_SSL" if uses_tls(options) else "SASL_PLAINTEXT"
        return f"the broker hung up at the first request; the port probably expects SASL ({_PROTOCOL}: {needed})"
    return "the broker hung up after the login"


def of_request(error: Exception, settings: Kafka) -> str | None:
    """For a refusal by a broker that we did reach."""
    if isinstance(error, SettingsError | TokenError):
        return str(error)
    if isinstance(error, errors.GroupAuthorizationFailedError):
        return f"Kafka's ACLs do not let this user use the group {settings.group}; allow Read on it (kafka.group)"
    if isinstance(error, errors.TopicAuthorizationFailedError):
        named = error.args[0] if error.args else settings.topic
        topics = named if isinstance(named, str) else ", ".join(sorted(map(str, named)))
        needed = "Read on it, and Write to post events" if topics == settings.topic else "Write on it"
        return f"Kafka's ACLs do not let this user use the topic {topics}; allow {needed}"
    if "ClusterAuthorizationFailed" in str(error):  # the producer wraps it in a plain KafkaError
        return "Kafka's ACLs do not let this user write; allow Write on the topic (before 2.8, also IdempotentWrite)"
    if isinstance(error, errors.InvalidSessionTimeoutError):
        return (
            "Kafka refuses kafka.client.session_timeout_ms; it must lie between the brokers' "
            "group.min.session.timeout.ms and group.max.session.timeout.ms"
        )
    if isinstance(error, errors.InconsistentGroupProtocolError):
        return f"another kind of client uses the group {settings.group}; give the monitor its own (kafka.group)"
    return None


def verbatim(error: Exception, settings: Kafka) -> str:
    """The library's own words, where we have none better."""
    text = str(error) if isinstance(error, errors.KafkaError) else f"{type(error).__name__}: {error}"
    secrets = [value for name, value in settings.client.items() if name.endswith("password")]
    for secret in filter(None, [*secrets, settings.oauth and settings.oauth.client_secret]):
        text = text.replace(str(secret), "…")
    return re.sub(r"://\S*@", "://", text)


def _of_socket(error: BaseException, *, proxied: bool) -> str:
    if proxied:
        return "no connection was made through the proxy; check kafka.client.proxy_url"
    if "DNS" in str(error):
        return "the host name cannot be resolved"
    if is_silence(error):
        return "no connection was made in time"
    if "ECONNREFUSED" in str(error):
        return "the connection was refused"
    number = re.search(r"(\d+) E[A-Z]+|Errno (\d+)", str(error))
    return os.strerror(int(number[1] or number[2])).lower() if number else "no connection was made"


def _of_tls(error: BaseException, options: dict[str, Any]) -> str:
    cause = _tls_error(error)
    if isinstance(cause, ssl.SSLCertVerificationError):
        fault = _CERTIFICATE_FAULTS.get(cause.verify_code, f"was refused: {cause.verify_message}")
        return f"the broker's certificate {fault}"
    reason = getattr(cause, "reason", None) or ""
    if re.search("CERTIFICATE|UNKNOWN_CA", reason):
        return _client_certificate(options, "")
    if re.search("ALERT|UNSUPPORTED_PROTOCOL", reason):
        return f"TLS failed ({reason.lower().replace('_', ' ')}); check the broker's TLS versions and ciphers"
    plain = "SASL_PLAINTEXT" if mechanism_of(options) else "PLAINTEXT"
    return f"the TLS handshake was cut short; the port probably does not speak TLS ({_PROTOCOL}: {plain})"


def _of_greeting(error: BaseException, options: dict[str, Any]) -> str:
    # A TLS alert, read as the length of an answer, begins with the bytes 21 and 3.
    length = re.search(r"Invalid frame length: (-?\d+)", str(error))
    if isinstance(error, errors.KafkaProtocolError) and not (length and int(length[1]) >> 16 == 0x1503):
        return "the answer is not Kafka's; check the port in kafka.bootstrap_servers"
    if uses_tls(options):  # in TLS 1.3 the broker judges our certificate after our side of the handshake is over
        return _client_certificate(options, "" if "ALERT" in str(error) else "probably ")
    secure = "SASL_SSL" if mechanism_of(options) else "SSL or SASL_SSL"
    return f"the broker hung up on plain text; the port probably expects TLS ({_PROTOCOL}: {secure})"


def _client_certificate(options: dict[str, Any], doubt: str) -> str:
    if options.get("ssl_certfile"):
        return f"the broker {doubt}refuses the client certificate; check who signed kafka.client.ssl_certfile, and when"
    return f"the broker {doubt}asks for a client certificate; set kafka.client.ssl_certfile and ssl_keyfile"


def _of_sasl(error: BaseException, options: dict[str, Any], offered: list[str]) -> str:
    mechanism = options["sasl_mechanism"]
    if isinstance(error, errors.IllegalSaslStateError):
        return f"the port does not use SASL ({_PROTOCOL}: {'SSL' if uses_tls(options) else 'PLAINTEXT'})"
    if isinstance(error, errors.UnsupportedSaslMechanismError) or (offered and mechanism not in offered):
        others = f"; it offers {', '.join(sorted(offered))}" if offered else ""
        return f"the broker has not enabled {mechanism} on this port{others} (kafka.client.sasl_mechanism)"
    if isinstance(error, errors.KafkaConnectionError):
        return f"the broker hung up during the {mechanism} login; check kafka.client.sasl_mechanism and the credentials"
    if isinstance(error, errors.SaslAuthenticationFailedError):
        return _LOGIN_ADVICE.get(
            mechanism,
            f"the broker refused the user name or password for {mechanism}; "
            "check kafka.client.sasl_plain_username and sasl_plain_password",
        )
    return _NO_LOGIN.get(mechanism, f"the {mechanism} login failed") + f" ({type(error).__name__})"


def _tls_error(error: BaseException | None) -> ssl.SSLError | None:
    while error is not None and not isinstance(error, ssl.SSLError):
        error = error.__cause__ or error.__context__
    return error
