"""The Python client across a fork, and behind a proxy that misbehaves or refuses."""

import contextlib
import http.server
import re
import subprocess
import sys
import threading

import fmmd
import pytest

FORKING = """
import os, sys, tempfile, fmmd

folder = tempfile.mkdtemp()
tempfile.mkdtemp = lambda *_, **__: folder  # so that the daemon's folder is known

def sum_often(charge):
    for _ in range(30):
        potential = plan.apply([charge, charge]).potential[0]
        assert abs(potential / charge - 0.0795775) < 1e-6

def local_port():
    (connection,) = client._transport._idle
    return connection.sock.getsockname()

tls = dict(zip(["tls_cert", "tls_key"], sys.argv[1:]))
with fmmd.daemon(listen="127.0.0.1:0", **tls) as client:
    plan = client.plan([[0, 0, 0], [1, 0, 0]])
    own = local_port()
    for charge in 0, 2, 3:
        if os.fork() == 0:
            if charge:
                sum_often(charge)
                assert local_port() != own
            sys.exit()
    sum_often(1)
    assert [os.wait()[1] for _ in range(3)] == [0, 0, 0]
    sum_often(1)
    assert local_port() == own
    assert os.path.exists(folder)
"""


@pytest.mark.parametrize("files", [[], ["cert", "key"]], ids=["tcp", "tls"])
def test_each_side_of_a_fork_has_its_own_connection(files, tmp_path, monkeypatch):
    """The children leave the daemon's block too, which must not stop it or remove its folder."""
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    command += " -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key -out cert"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    monkeypatch.setenv("FMMD_CA_FILE", "cert")
    subprocess.run([sys.executable, "-c", FORKING, *files], cwd=tmp_path, check=True, timeout=120)


@contextlib.contextmanager
def scripted(*replies):
    """Gives a client and the (port, id) of each request. A reply is a status, an id and a body."""
    seen = []

    class Handler(http.server.BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_GET(self):
            status, request_id, body = replies[len(seen)]
            seen.append((self.client_address[1], self.headers["Fmmd-Request-Id"]))
            self.send_response(status)
            if request_id:
                self.send_header("fmmd-request-id", request_id)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            with fmmd.Client(f"http://127.0.0.1:{server.server_port}", retry_seconds=0) as client:
                yield client, seen
        finally:
            server.shutdown()


def test_the_reply_to_another_request_is_refused_with_its_connection():
    with scripted((200, None, b"{}"), (200, "other", b"{}"), (200, None, b"{}")) as (client, seen):
        assert client.info() == {}
        with pytest.raises(fmmd.Error, match="another request"):
            client.info()
        assert client.info() == {}
    ports, ids = zip(*seen)
    assert ports[0] == ports[1] != ports[2]
    assert len(set(ids)) == 3 and all(re.fullmatch("[A-Za-z0-9-]{1,64}", one) for one in ids)


@pytest.mark.parametrize("body", [b"<html>", b'{"detail": "no"}'])
@pytest.mark.parametrize(
    ("status", "kind", "words"),
    [
        (413, fmmd.TooLargeError, "too large.*client_max_body_size"),
        (502, fmmd.UnreachableError, "could not reach.*start fmmd"),
        (504, fmmd.Error, "timed out.*proxy_read_timeout"),
    ],
)
def test_a_proxys_refusal_is_explained(status, kind, words, body):
    with (
        scripted((status, None, body)) as (client, _),
        pytest.raises(kind, match=f"proxy.*{words}") as caught,
    ):
        client.info()
    assert (caught.value.status, caught.value.code) == (status, None)
