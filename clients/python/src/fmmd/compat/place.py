"""Where a drop-in's sums run. Its caller has no argument with which to say so."""

from __future__ import annotations

import functools
import os
import weakref

from ..client import Client
from ..engine import InProcess
from ..evaluator import Evaluator


@functools.lru_cache(maxsize=1)
def _client(url: str, token: str | None, ca_file: str | None) -> Client:
    client = Client(url, token=token, ca_file=ca_file)
    weakref.finalize(client, client._transport.close)  # Nobody else can close it.
    return client


def evaluator() -> Evaluator:
    """The daemon at FMMD_URL, over the connections of earlier calls, or else this process."""
    url, token, ca_file = map(os.environ.get, ("FMMD_URL", "FMMD_TOKEN", "FMMD_CA_FILE"))
    return _client(url, token, ca_file) if url else InProcess()
