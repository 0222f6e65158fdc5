"""A plan's id, as src/daemon/plan_id.c defines it, so that it is the same as on a daemon."""

from __future__ import annotations

import hashlib
import json
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

_CHUNK = 1 << 20


def _compact(value: object) -> str:
    """JSON without spaces, whose reals have 17 digits and the shortest exponent."""
    if isinstance(value, dict):
        return "{" + ",".join(f'"{name}":{_compact(part)}' for name, part in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_compact, value)) + "]"
    if not isinstance(value, float):
        return json.dumps(value)
    digits, _, exponent = f"{value:.17g}".partition("e")
    return f"{digits}e{int(exponent)}" if exponent else digits if "." in digits else f"{digits}.0"


def plan_id(options: dict[str, Any], *point_sets: NDArray[Any] | None) -> str:
    digest = hashlib.sha256(f"fmmd plan 1\0{_compact(options)}\0".encode())
    for points in point_sets:
        if points is not None:
            data = points.reshape(-1).view(np.uint8).data
            digest.update(struct.pack("<Q", len(points)))
            for start in range(0, len(data), _CHUNK):
                digest.update(hashlib.sha256(data[start : start + _CHUNK]).digest())
    return digest.hexdigest()
