"""HTTP over TCP, TLS or a Unix socket, with kept-alive connections and patience.

Every request of the API may be repeated safely, since a plan is named by its contents.
"""

from __future__ import annotations

import contextlib
import http.client
import os
import socket
import ssl
import time
import urllib.parse
import uuid
from collections.abc import Sequence

from .errors import BusyError, Error, InvalidError, UnreachableError, refusal
from .frame import MEDIA_TYPE

_CONNECT_SECONDS = 10
_REQUEST_ID = "Fmmd-Request-Id"
_LARGEST_PIECE = 1 << 30  # Before Python 3.10, a TLS socket takes less than 2 GiB in one call.


class _UnixConnection(http.client.HTTPConnection):
    def __init__(self, path: str) -> None:
        super().__init__("localhost")
        self._path = path

    def connect(self) -> None:
        self.sock = socket.socket(socket.AF_UNIX)
        self.sock.connect(self._path)


def _split(url: str) -> urllib.parse.SplitResult:
    with contextlib.suppress(ValueError):
        parts = urllib.parse.urlsplit(url)
        is_web = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        if url.startswith("unix:") or (
            is_web and not (parts.username or parts.query or parts.fragment)
        ):
            return parts
    detail = (
        "the URL must look like http://127.0.0.1:8642 or unix:/run/fmmd.sock, with no user or query"
    )
    raise InvalidError(detail, field="url")


def _trusting(ca_file: str | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as cause:
        raise InvalidError(f"cannot use the ca_file {ca_file}: {cause}", field="ca_file") from cause


def _cut(pieces: Sequence[memoryview]) -> list[memoryview]:
    return [
        piece[start : start + _LARGEST_PIECE]
        for piece in pieces
        for start in range(0, len(piece), _LARGEST_PIECE)
    ]


def _read(reply: http.client.HTTPResponse) -> bytearray:
    if reply.length is None:
        return bytearray(reply.read())
    body = bytearray(reply.length)
    filled = sum(map(reply.readinto, _cut([memoryview(body)])))
    if filled < len(body):
        raise http.client.IncompleteRead(b"", len(body) - filled)
    return body


class Transport:
    """Any thread may call it; each request in flight has a connection of its own."""

    def __init__(
        self, url: str, token: str | None, ca_file: str | None, timeout: float, retry_seconds: float
    ) -> None:
        self.url, self._parts = url, _split(url)
        if token and not all("!" <= character <= "~" for character in token):
            raise InvalidError(
                "the token must be one word of ASCII; leave out any line end", field="token"
            )
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._tls = _trusting(ca_file) if self._parts.scheme == "https" else None
        self._timeout, self._retry_seconds = timeout, retry_seconds
        self._idle: list[http.client.HTTPConnection] = []
        self._owner = os.getpid()
        self._has_answered = False

    def close(self) -> None:
        """This sends nothing, even over TLS, so a forked child may close what it inherited."""
        with contextlib.suppress(IndexError):
            while True:
                self._idle.pop().close()

    def _take_connection(self) -> http.client.HTTPConnection:
        if self._owner != os.getpid():  # A forked child must not read its parent's replies.
            self.close()
            self._owner = os.getpid()
        with contextlib.suppress(IndexError):
            return self._idle.pop()
        if self._parts.scheme == "unix":
            return _UnixConnection(self.url[len("unix:") :])
        if self._tls:
            return http.client.HTTPSConnection(
                self._parts.netloc, timeout=_CONNECT_SECONDS, context=self._tls
            )
        return http.client.HTTPConnection(self._parts.netloc, timeout=_CONNECT_SECONDS)

    def _exchange(
        self,
        connection: http.client.HTTPConnection,
        method: str,
        route: str,
        pieces: Sequence[memoryview],
    ) -> tuple[int, bytearray]:
        if connection.sock is None:
            connection.connect()
        connection.sock.settimeout(self._timeout)
        prefix = "" if self._parts.scheme == "unix" else self._parts.path.rstrip("/")
        described = {"Content-Type": MEDIA_TYPE, "Content-Length": str(sum(map(len, pieces)))}
        request_id = str(uuid.uuid4())
        # A daemon that refuses a body at its headers hangs up, but has said why.
        with contextlib.suppress(ConnectionError, ssl.SSLEOFError):
            connection.request(
                method,
                prefix + route,
                _cut(pieces) or None,
                self._headers | {_REQUEST_ID: request_id} | (described if pieces else {}),
            )
        with connection.getresponse() as reply:
            self._has_answered = True
            # Older daemons do not repeat the id, nor does a proxy in replies of its own.
            if reply.getheader(_REQUEST_ID, request_id).strip() != request_id:
                raise Error(
                    "the reply belongs to another request; "
                    "check that no proxy caches or mixes replies"
                )
            return reply.status, _read(reply)

    def _send_once(self, method: str, route: str, pieces: Sequence[memoryview]) -> bytearray:
        connection = self._take_connection()
        is_reused = connection.sock is not None
        try:
            status, body = self._exchange(connection, method, route, pieces)
        except BaseException as cause:
            connection.close()  # That also stops the daemon's work.
            if isinstance(cause, ssl.SSLCertVerificationError):
                raise Error(
                    f"the certificate of {self.url} is not trusted ({cause}); "
                    "give its authority as ca_file",
                    field="ca_file",
                ) from cause
            if isinstance(cause, socket.timeout):
                raise Error(
                    f"{self.url} did not answer in time; check the daemon, or raise timeout",
                    field="timeout",
                ) from cause
            if not isinstance(cause, (OSError, http.client.HTTPException)):
                raise
            if is_reused:  # The daemon closes idle connections.
                return self._send_once(method, route, pieces)
            raise UnreachableError(
                f"no daemon answers at {self.url} ({cause}); start fmmd there, or correct the URL"
            ) from cause
        # A retry on the same connection keeps its place among the callers who wait.
        if status < 300 or status == http.client.SERVICE_UNAVAILABLE:
            self._idle.append(connection)
        else:
            connection.close()
        if status >= 300:
            raise refusal(status, bytes(body))
        return body

    def send(self, method: str, route: str, pieces: Sequence[memoryview] = ()) -> bytearray:
        """Where nothing has ever answered, a wrong URL is likelier than a restart."""
        deadline, pause = float("inf"), 0.02
        while True:
            try:
                return self._send_once(method, route, pieces)
            except (BusyError, UnreachableError) as cause:
                now = time.monotonic()
                deadline = min(deadline, now + self._retry_seconds)
                if now >= deadline or not self._has_answered:
                    raise
                time.sleep(min(1 if isinstance(cause, BusyError) else pause, deadline - now))
                pause = min(2 * pause, 1)
