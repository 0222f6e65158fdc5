"""Frames: a JSON header, and then the bytes of arrays, which are not copied in either direction."""

from __future__ import annotations

import json
import math
import struct
from typing import Any

import numpy as np

from .errors import Error
from .request import Request

MEDIA_TYPE = "application/vnd.fmmd.frame"
_PREFIX = struct.Struct("<4sI")


def encode(request: Request) -> list[memoryview]:
    """The pieces of a frame."""
    document, pieces, offset = dict(request.fields), [], 0
    for name, array in request.arrays.items():
        document[name] = {"dtype": array.dtype.name, "shape": array.shape, "offset": offset}
        pieces.append(array.reshape(-1).view(np.uint8).data)
        offset += array.nbytes
    header = json.dumps(document).encode()
    header += b" " * (-len(header) % 8)
    return [memoryview(_PREFIX.pack(b"FMM1", len(header)) + header), *pieces]


def decode(body: bytes | bytearray) -> dict[str, Any]:
    """A frame's document, with arrays in place of their descriptions."""
    try:
        magic, size = _PREFIX.unpack_from(body)
        if magic != b"FMM1":
            raise ValueError("it does not start with FMM1")
        start = _PREFIX.size + size
        document = dict(json.loads(body[_PREFIX.size : start]))
        for name, value in document.items():
            if isinstance(value, dict) and "dtype" in value:
                kind = {"float64": "<f8", "complex128": "<c16"}[value["dtype"]]
                flat = np.frombuffer(body, kind, math.prod(value["shape"]), start + value["offset"])
                document[name] = flat.reshape(value["shape"])
    except (struct.error, ValueError, KeyError, TypeError) as cause:
        raise Error(
            f"the reply is not a frame ({cause}); check that the URL is that of an fmmd"
        ) from cause
    return document
