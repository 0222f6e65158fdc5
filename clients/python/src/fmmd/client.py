"""Sums and plans on a daemon."""

from __future__ import annotations

import contextlib
import json
import os
import urllib.parse
from collections.abc import Mapping, Sequence
from typing import Any

from . import frame
from .errors import Error, UnknownPlanError
from .evaluator import Evaluator
from .plans import Handle, Plan
from .request import Request
from .transport import Transport

__all__ = ["Client", "Plan"]

# For daemons whose /v1/info has no "shapes". They have only these fields, so this never grows.
_SHAPES_OF_OLDER_DAEMONS = {
    "charges": (),
    "dipoles": (3,),
    "forces": (3,),
    "potential": (),
    "gradient": (3,),
    "hessian": (6,),
    "velocity": (3,),
}


def _document(body: bytearray) -> dict[str, Any]:
    try:
        return dict(json.loads(body))
    except (ValueError, TypeError) as cause:
        raise Error("the reply is not JSON; check that the URL is that of an fmmd") from cause


class Client(Evaluator):
    """A daemon at http://HOST:PORT, https://HOST:PORT or unix:PATH. Threads may share it.

    The URL, the token and the file of certificate authorities default to the variables FMMD_URL,
    FMMD_TOKEN and FMMD_CA_FILE. `timeout` is how long the daemon may stay silent. `retry_seconds`
    is how long to wait for one that is busy, or has answered before and is gone.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        token: str | None = None,
        ca_file: str | os.PathLike[str] | None = None,
        timeout: float = 900,
        retry_seconds: float = 30,
    ) -> None:
        self.url = url or os.environ.get("FMMD_URL") or "http://127.0.0.1:8642"
        token = os.environ.get("FMMD_TOKEN") if token is None else token
        authorities = os.fspath(ca_file or os.environ.get("FMMD_CA_FILE") or "") or None
        self._transport = Transport(self.url, token, authorities, timeout, retry_seconds)

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the connections. A later request opens one again."""
        self._transport.close()

    def _evaluate(self, request: Request) -> dict[str, Any]:
        return frame.decode(self._transport.send("POST", "/v1/evaluate", frame.encode(request)))

    def _prepare(self, request: Request) -> Handle:
        return _RemotePlan(self, request)

    def info(self) -> dict[str, Any]:
        return _document(self._transport.send("GET", "/v1/info"))

    def plans(self) -> list[dict[str, Any]]:
        """The descriptions of the daemon's plans. A long list is fetched in pages, by id."""
        size = 1000

        def fetch(**query: str) -> dict[str, Any]:
            route = "/v1/plans?" + urllib.parse.urlencode({"limit": size, **query})
            return _document(self._transport.send("GET", route))

        page = fetch(order="recent")
        if page.get("total", 0) > size:  # A daemon without pages gives all plans, and no total.
            page = fetch()
        plans = list(page["plans"])
        while "next" in page:
            page = fetch(after=page["next"])
            plans += page["plans"]
        return plans

    def delete(self, plan_id: str) -> None:
        self._transport.send("DELETE", "/v1/plans/" + urllib.parse.quote(plan_id, safe=""))


class _RemotePlan(Handle):
    """It keeps a copy of the request that made it, to make it again if the daemon has lost it."""

    def __init__(self, client: Client, request: Request) -> None:
        self._client, self._creation = client, b"".join(frame.encode(request))
        self.has_targets = "targets" in request.arrays
        self._create()

    def _create(self) -> None:
        reply = self._client._transport.send("POST", "/v1/plans", [memoryview(self._creation)])
        self.description = _document(reply)

    def _send(self, pieces: list[memoryview]) -> dict[str, Any]:
        route = f"/v1/plans/{self.description['id']}/apply"
        return frame.decode(self._client._transport.send("POST", route, pieces))

    def apply(self, request: Request) -> dict[str, Any]:
        pieces = frame.encode(request)
        for _ in range(3):  # Another client may delete it again before it is used.
            with contextlib.suppress(UnknownPlanError):
                return self._send(pieces)
            self._create()
        return self._send(pieces)

    def delete(self) -> None:
        with contextlib.suppress(UnknownPlanError):
            self._client.delete(self.description["id"])

    def shapes(self) -> Mapping[str, Sequence[int]]:
        return dict(self._client.info().get("shapes", _SHAPES_OF_OLDER_DAEMONS))

    def reversed(self, inputs: Sequence[str], outputs: Sequence[str]) -> Handle:
        given = frame.decode(self._creation) | {"inputs": inputs, "outputs": outputs}
        if self.has_targets:
            given["sources"], given["targets"] = given["targets"], given["sources"]
        return _RemotePlan(self._client, Request.of(given))
