"""A broker with every kind of listener and with ACLs, its certificates, and a token server."""

import base64
import json
import socket
import subprocess
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote_plus

from kafka.admin import (
    ACL,
    ACLOperation,
    ACLPermissionType,
    ResourcePattern,
    ResourceType,
    UserScramCredentialUpsertion,
)

from tests.support.brokers import ApacheKafka
from tests.support.servers import unique

PASSWORD = "s3cret+%/ pass"


def make_certificates(folder):
    """`ca` signs `broker` and `client`; `stranger` signs itself. `locked.key` is the client's, encrypted."""

    def openssl(*words):
        subprocess.run(["openssl", *words], cwd=folder, check=True, capture_output=True)

    def issue(name, *more):
        key = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key")
        openssl("req", "-x509", *key, "-subj", f"/CN={name}", "-days", "2", "-out", f"{name}.pem", *more)

    signed = ("-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE")
    issue("ca", "-addext", "keyUsage=keyCertSign")
    issue("stranger")
    issue("broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    issue("client", *signed)
    openssl("pkcs8", "-topk8", "-in", "client.key", "-out", "locked.key", "-passout", f"pass:{PASSWORD}")
    (folder / "broker.both").write_text((folder / "broker.key").read_text() + (folder / "broker.pem").read_text())
    return folder


def token(life=600.0):
    """An unsigned JWT, which Kafka's default validator takes."""
    claims = {"sub": "admin", "iat": time.time() - 60, "exp": time.time() + life, "jti": unique("token")}
    parts = (base64.urlsafe_b64encode(json.dumps(part).encode()).rstrip(b"=") for part in ({"alg": "none"}, claims))
    return b".".join(parts).decode() + "."


class TokenServer:
    """Knows the client `monitor`. `answer` replaces its own, and nothing is answered while `awake` is clear."""

    def __init__(self, life=600.0, *, basic=True):
        self.forms, self.issued, self.answer, self.awake = [], [], None, threading.Event()
        self.awake.set()
        server = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
                server.forms.append(form)
                server.awake.wait()
                header = base64.b64decode(self.headers.get("Authorization", "").removeprefix("Basic ")).decode()
                given = [unquote_plus(each) for each in header.split(":")]
                if (given if basic else [form.get("client_id"), form.get("client_secret")]) != ["monitor", PASSWORD]:
                    status, body = 401, {"error": "invalid_client", "error_description": f"not {given} {form}"}
                elif server.answer:
                    status, body = server.answer
                else:
                    server.issued.append(token(life))
                    status, body = 200, {"access_token": server.issued[-1], "expires_in": life}
                with suppress(OSError):
                    self.send_response(status)
                    self.end_headers()
                    self.wfile.write(json.dumps(body).encode())

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        url = f"http://127.0.0.1:{self._server.server_port}/token"
        self.settings = {"token_url": url, "client_id": "monitor", "client_secret": PASSWORD}
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.awake.set()
        self._server.shutdown()
        self._server.server_close()


class _Advertised:
    """Written out only once the ports are chosen. `ASTRAY` names a port where nothing listens."""

    def __init__(self, broker):
        self._broker = broker

    def __str__(self):
        ports = self._broker.ports | {"ASTRAY": self._broker.astray_port}
        return ",".join(f"{name}://127.0.0.1:{port}" for name, port in ports.items())


class SecuredKafka(ApacheKafka):
    """`admin`, the client certificate and whoever gives no name may do anything. `user` makes one who may not."""

    def __init__(self, files):
        self.files, self._unused = files, socket.socket()
        self._unused.bind(("127.0.0.1", 0))
        self.astray_port = self._unused.getsockname()[1]
        module = "org.apache.kafka.common.security.{} required {};".format
        plain = module("plain.PlainLoginModule", f'user_admin="{PASSWORD}"')
        properties = {
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS;User:admin;User:CN=client",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": files / "broker.both",
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": files / "ca.pem",
            "listener.name.mutual.ssl.client.auth": "required",
            "listener.name.login.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
            "listener.name.login.plain.sasl.jaas.config": plain,
            "listener.name.login.scram-sha-256.sasl.jaas.config": module("scram.ScramLoginModule", ""),
            "listener.name.login.scram-sha-512.sasl.jaas.config": module("scram.ScramLoginModule", ""),
            "listener.name.login.oauthbearer.sasl.jaas.config": module(
                "oauthbearer.OAuthBearerLoginModule", 'unsecuredLoginStringClaim_sub="broker"'
            ),
            "listener.name.login.oauthbearer.connections.max.reauth.ms": 3_600_000,  # a session ends with its token
            "listener.name.clear.sasl.enabled.mechanisms": "PLAIN",
            "listener.name.clear.plain.sasl.jaas.config": plain,
            "advertised.listeners": _Advertised(self),
        }
        listeners = {"TLS": "SSL", "MUTUAL": "SSL", "LOGIN": "SASL_SSL", "CLEAR": "SASL_PLAINTEXT"}
        super().__init__(properties=properties, listeners=listeners | {"PLAINTEXT": "PLAINTEXT", "ASTRAY": "PLAINTEXT"})
        self.address = f"127.0.0.1:{self.ports['PLAINTEXT']}"
        try:
            self.set_password("admin", PASSWORD, "SCRAM-SHA-256")
            self.set_password("admin", PASSWORD)
        except BaseException:
            self.close()
            raise

    def through(self, listener, topic, **client):
        """The `kafka` section for a listener. A value that names one of `files` becomes its path."""
        client = {name: str(self.files / v) if name.endswith("file") else v for name, v in client.items()}
        address = f"127.0.0.1:{self.ports[listener]}"
        return self.settings(topic, **client) | {"bootstrap_servers": address}

    def set_password(self, user, password, mechanism="SCRAM-SHA-512"):
        with self.admin() as admin:
            admin.alter_user_scram_credentials([UserScramCredentialUpsertion(user, mechanism, password)])
        self._await_metadata()

    def user(self, topics=(), groups=()):
        """A new SCRAM user. `topics` and `groups` list pairs of an operation and a name."""
        name = unique("user")
        acls = [
            ACL(f"User:{name}", "*", ACLOperation[operation], ACLPermissionType.ALLOW, ResourcePattern(kind, resource))
            for kind, pairs in ((ResourceType.TOPIC, topics), (ResourceType.GROUP, groups))
            for operation, resource in pairs
        ]
        if acls:
            with self.admin() as admin:
                assert not admin.create_acls(acls)["failed"]
        self.set_password(name, PASSWORD)
        return name

    def topics(self):
        with self.admin() as admin:
            return set(admin.list_topics())

    def close(self):
        super().close()
        self._unused.close()

    def _await_metadata(self):
        """The broker applies changes in order, so once it knows a new topic it knows all that came before."""
        self.create_topic(unique("marker"), 1)
