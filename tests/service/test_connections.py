"""Reaching a receiver or a monitor: private authorities, proxies, odd answers, and the causes that are named."""

import gzip
import os
import re
import select
import socket
import ssl
import subprocess
import threading
from contextlib import suppress
from itertools import takewhile
from socketserver import BaseRequestHandler, ThreadingTCPServer

import httpx
import pytest

from monitor.alerts.message import Message
from monitor.alerts.notifier import DeliveryError
from monitor.alerts.receivers import notifier_for
from monitor.errors import SettingsError
from monitor.http_client import proxy_for
from monitor.settings.load import build
from monitor.tracking.alert import Alert
from tests.support.data import progress
from tests.support.servers import free_port

MESSAGE = Message(Alert.of_service("test", "firing", "test", "a test", 0.0), "http://127.0.0.1/")
OK = b"HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 0\r\n\r\n"
CHUNKED = b"HTTP/1.1 %d X\r\nTransfer-Encoding: chunked\r\n\r\n"


class Server:
    """Hands each connection to `talk`, which notes in `heard` what it was asked."""

    def __init__(self, talk, tls=None):
        self.heard = []
        heard = self.heard

        class Handler(BaseRequestHandler):
            def handle(self):
                with (
                    suppress(OSError),
                    tls.wrap_socket(self.request, server_side=True) if tls else self.request as peer,
                ):
                    talk(peer, heard)

        self._server = ThreadingTCPServer(("127.0.0.1", 0), Handler)
        self._server.daemon_threads = True
        self.port = self._server.server_address[1]
        self.address = f"127.0.0.1:{self.port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()


def read_request(peer):
    with peer.makefile("rb") as file:
        head = b"".join(takewhile(bytes.strip, file))
        file.read(sum(map(int, re.findall(rb"Content-Length: (\d+)", head))))
    return head


def answering(answer, endless=b""):
    def talk(peer, heard):
        heard.append(read_request(peer))
        peer.sendall(answer)
        while endless:
            peer.sendall(endless)

    return talk


def relay(peer, port):
    with socket.create_connection(("127.0.0.1", port)) as target:
        while data := (source := select.select([peer, target], [], [])[0][0]).recv(65536):
            (target if source is peer else peer).sendall(data)


def socks_proxy(peer, heard):
    peer.recv(16)
    peer.sendall(b"\5\0")
    heard.append(port := int.from_bytes(peer.recv(300)[-2:]))
    peer.sendall(b"\5\0\0\1" + bytes(6))
    relay(peer, port)


def tunnel(peer, heard):
    heard.append(port := int(read_request(peer).split()[1].rpartition(b":")[2]))
    peer.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
    relay(peer, port)


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture
def serve(resources):
    return lambda *arguments: resources(Server(*arguments))


@pytest.fixture
def certify(program, tmp_path):
    """Makes an authority, `NAME.pem`, and returns a server's context with a certificate that it signed."""

    def openssl(words):
        subprocess.run([program("openssl"), *words.split()], cwd=tmp_path, check=True, capture_output=True)

    def make(name="ca", host="IP:127.0.0.1"):
        new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
        openssl(f"{new} -subj /CN={name} -keyout {name}.key -out {name}.pem -addext keyUsage=keyCertSign")
        openssl(
            f"{new} -subj /CN=server -keyout server.key -out server.pem -CA {name}.pem -CAkey {name}.key "
            f"-addext subjectAltName={host} -addext basicConstraints=CA:FALSE"
        )
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(tmp_path / "server.pem", tmp_path / "server.key")
        return context

    return make


@pytest.fixture
def notifier(tmp_path, resources):
    def make(url, **receiver):
        settings = build({"alerts": [{"type": "webhook", "url": url} | receiver]}, folder=tmp_path)
        return resources(notifier_for(settings.alerts[0], settings))

    return make


def cause(notifier):
    """Sending and probing must agree, and the alert must be kept."""
    with pytest.raises(DeliveryError) as probed:
        notifier.probe()
    with pytest.raises(DeliveryError) as sent:
        notifier.send(MESSAGE)
    assert sent.value.retry
    assert str(sent.value) == str(probed.value)
    assert not any(word in str(sent.value) for word in ("s3cret", "127.0.0.1"))
    return str(sent.value)


def test_a_private_authority_is_named_as_the_cause_and_trusted_through_ca_file(serve, certify, instance):
    server = serve(answering(OK), certify())
    receiver = {"type": "webhook", "url": f"https://{server.address}/s3cret"}
    monitor = instance(defaults={"mtbf": 1}, alerts=[receiver]).start()
    monitor.send([progress(9)])
    monitor.until(lambda: "not signed by a trusted authority; name a private one in ca_file" in monitor.log)
    assert not server.heard
    monitor.reload(alerts=[receiver | {"ca_file": "ca.pem"}])
    monitor.until(lambda: server.heard)
    assert "s3cret" not in monitor.log


def test_a_renewed_ca_file_is_read_again(serve, certify, notifier, tmp_path):
    certify("ca")
    server = serve(answering(OK), certify("next"))
    webhook = notifier(f"https://{server.address}", ca_file="ca.pem")
    assert "not signed by a trusted authority" in cause(webhook)
    (tmp_path / "next.pem").replace(tmp_path / "ca.pem")
    webhook.send(MESSAGE)


def test_ssl_cert_file_is_still_honoured(serve, certify, notifier, tmp_path, monkeypatch):
    url = f"https://{serve(answering(OK), certify()).address}"
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    notifier(url).send(MESSAGE)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "absent.pem"))
    assert cause(notifier(url)).startswith("SSL_CERT_FILE: cannot be read")


@pytest.mark.parametrize(
    ("scheme", "ca_file", "fault"),
    [
        ("https", "absent.pem", "cannot be read"),
        ("https", "ca.key", "holds no certificate"),
        ("http", "ca.pem", "has no use"),
    ],
)
def test_a_ca_file_that_cannot_work_is_refused(certify, notifier, scheme, ca_file, fault):
    certify()
    with pytest.raises(SettingsError, match=rf"alerts\[0\]\.ca_file: {fault}"):
        notifier(f"{scheme}://127.0.0.1:{free_port()}", ca_file=ca_file)


def test_each_way_of_failing_to_connect_is_named(serve, certify, notifier):
    def plain(peer, heard):
        peer.recv(65536)
        peer.sendall(b"HTTP/1.1 400 s3cret\r\n\r\n")

    misnamed = serve(answering(OK), certify(host="DNS:other.test"))
    assert "is for another host name" in cause(notifier(f"https://{misnamed.address}/s3cret", ca_file="ca.pem"))
    assert cause(notifier(f"https://{serve(plain).address}/s3cret")) == "the port does not speak TLS"
    assert "the answer is not HTTP" in cause(notifier(f"http://{serve(answering(b's3cret' + OK)).address}"))
    assert cause(notifier(f"http://127.0.0.1:{free_port()}/s3cret")) == "connection refused"


def test_a_probe_sends_no_alert_and_no_secret_and_tries_every_address(serve, notifier):
    server = serve(answering(OK.replace(b"200", b"404")))
    url = f"http://me:s3cret@{server.address}/s3cret?key=s3cret"
    notifier(url, headers={"X-Key": "s3cret"}).probe()
    [request] = server.heard
    assert request.startswith(b"HEAD / HTTP")
    assert not any(word in request.lower() for word in (b"s3cret", b"authorization"))
    with pytest.raises(DeliveryError, match=r"^address 2: connection refused$"):
        notifier([url, f"http://127.0.0.1:{free_port()}"], type="alertmanager").probe()


@pytest.mark.parametrize(
    ("answer", "retried"),
    [
        (CHUNKED % 400 + b"b\r\nInvalid rou\r\n8\r\nting key\r\n0\r\n\r\n", True),
        (b"HTTP/1.0 400 X\r\n\r\nInvalid routing key", True),
        (b"HTTP/1.0 400 X\r\nContent-Encoding: gzip\r\n\r\n" + gzip.compress(b"Invalid routing key"), True),
        (b"HTTP/1.1 400 X\r\nContent-Length: 9000\r\n\r\n" + b"Invalid routing key".ljust(9000), True),
        (CHUNKED % 400 + b"b\r\nInvalid rou\r\n", True),
        (CHUNKED % 400 + b"d\r\nInvalid event\r\n0\r\n\r\n", False),
    ],
    ids=["chunked", "until-closed", "gzip", "long", "broken-off", "another-fault"],
)
def test_pagerdutys_wrong_key_keeps_the_page_however_the_answer_is_framed(serve, notifier, answer, retried):
    pagerduty = notifier(f"http://{serve(answering(answer)).address}", type="pagerduty", routing_key="key")
    with pytest.raises(DeliveryError, match=r"^HTTP 400$") as caught:
        pagerduty.send(MESSAGE)
    assert caught.value.retry == retried


@pytest.mark.parametrize("endless", [b"", b"1\r\nx\r\n"], ids=["broken-off", "endless"])
def test_an_alert_that_was_taken_counts_as_sent_whatever_follows(serve, notifier, endless):
    notifier(f"http://{serve(answering(CHUNKED % 200, endless)).address}").send(MESSAGE)


@pytest.mark.parametrize(
    ("scheme", "talk"), [("socks5", socks_proxy), ("socks5h", socks_proxy), ("socks", socks_proxy), ("http", tunnel)]
)
def test_a_proxy_carries_the_alert_unless_a_range_exempts_it(serve, certify, notifier, monkeypatch, scheme, talk):
    server, proxy = serve(answering(OK), certify()), serve(talk)
    monkeypatch.setenv("ALL_PROXY", f"{scheme}://{proxy.address}")
    for exempt in ("fd00::/8", "fd00::/8,127.0.0.0/8"):
        monkeypatch.setenv("NO_PROXY", exempt)
        notifier(f"https://{server.address}", ca_file="ca.pem").send(MESSAGE)
        assert proxy.heard == [server.port]
    assert len(server.heard) == 2


def test_the_monitor_and_its_commands_start_behind_a_proxy(serve, instance, hook, cli, monkeypatch):
    proxy = serve(socks_proxy)
    monkeypatch.setenv("ALL_PROXY", f"socks5://{proxy.address}")
    monkeypatch.setenv("NO_PROXY", "fd00::/8")
    monitor = instance(defaults={"mtbf": 1}, alerts=[{"type": "webhook", "url": hook.url}]).start()
    monitor.send([progress(9)])
    monitor.until(lambda: hook.bodies)
    assert cli("gate", "c", "--url", monitor.url).code == 0
    assert len(proxy.heard) == 1  # the commands reach 127.0.0.1 directly
    monitor.reload(public_url="http://monitor.test")
    assert cli("gate", "c", "--url", monitor.url.replace("127.0.0.1", "monitor.test")).code == 0, cli.err
    assert len(proxy.heard) == 2


@pytest.mark.slow
def test_a_proxys_trouble_is_named_and_it_is_never_passed_by(serve, notifier, monkeypatch):
    def silent(peer, heard):
        while peer.recv(16):
            pass

    server = serve(answering(OK))
    faults = {
        f"http://me:s3cret@127.0.0.1:{free_port()}": "connection refused (the request went through a proxy)",
        f"http://{serve(answering(OK.replace(b'200 OK', b'407 s3cret'))).address}": "valid user name and password",
        f"http://{serve(answering(OK.replace(b'200 OK', b'403 s3cret'))).address}": "could not connect (HTTP 403)",
        f"socks5://{serve(silent).address}": "does not answer in SOCKS5",
        f"socks4://me:s3cret@{server.address}": "HTTPS_PROXY: expected",
    }
    for proxy, fault in faults.items():
        monkeypatch.setenv("HTTPS_PROXY", proxy)
        assert fault in cause(notifier(f"https://{server.address}"))
    assert not server.heard
    monkeypatch.setenv("HTTP_PROXY", f"http://{serve(answering(OK.replace(b'200', b'502'))).address}")
    with pytest.raises(DeliveryError, match="HTTP 502, from the proxy"):
        notifier(f"http://{server.address}").probe()


@pytest.mark.parametrize(
    ("entry", "exempt", "proxied"),
    [
        ("fd00::/8", "http://[fd12::1]:9093", "http://[2001:db8::1]"),
        ("10.0.0.0/8", "http://10.2.3.4", "http://11.0.0.1"),
        ("10.0.0.1", "http://10.0.0.1", "http://10.0.0.11"),
        ("::1", "http://[::1]:9093", "http://[::2]"),
        ("[::1]:9093", "http://[::1]:9093", "http://[::1]"),
        ("Corp.test", "http://a.corp.test", "http://notcorp.test"),
        (".corp.test", "http://a.corp.test", "http://corp.test"),
        ("*.corp.test", "http://a.corp.test", "http://corp.test.other"),
        ("corp.test:443", "https://corp.test", "http://corp.test"),
        ("http://corp.test", "http://corp.test", "https://corp.test"),
        ("<local>, [, 1.2.3.4/99,,corp.test", "http://corp.test", "http://other.test"),
    ],
)
def test_what_no_proxy_exempts(monkeypatch, entry, exempt, proxied):
    """No connection is made."""
    monkeypatch.setenv("ALL_PROXY", "proxy.test:3128")
    monkeypatch.setenv("NO_PROXY", entry)
    assert proxy_for(httpx.URL(exempt)) is None
    assert proxy_for(httpx.URL(proxied)).url == "http://proxy.test:3128"
    monkeypatch.setenv("NO_PROXY", f"{entry},*")
    assert proxy_for(httpx.URL(proxied)) is None
