"""Frames: a JSON header, and then the bytes of arrays, which are not copied in either direction."""

from __future__ import annotations

import json
import math
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import Error, InvalidError

MEDIA_TYPE = "application/vnd.fmmd.frame"
_PREFIX = struct.Struct("<4sI")


def as_array(name: str, values: ArrayLike) -> NDArray[Any]:
    """Any array-like as the daemon takes it: contiguous, little-endian, and real or complex."""
    if np.ma.is_masked(values):  # type: ignore[no-untyped-call,unused-ignore]
        raise InvalidError(f"{name} has masked values; fill or remove them", field=name)
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufcO":
            raise TypeError(f"its type is {array.dtype}")
        is_complex = array.dtype.kind == "c" or (
            array.dtype == object and any(isinstance(v, complex) for v in array.flat)
        )
        return np.asarray(array, "<c16" if is_complex else "<f8", order="C")
    except (TypeError, ValueError, OverflowError) as cause:
        raise InvalidError(f"{name} is not an array of numbers: {cause}", field=name) from cause


def _plain(value: object) -> object:
    if isinstance(value, (np.generic, np.ndarray)):
        return (
            value.tolist()
            if value.dtype.char not in "gG"
            else complex(value)
            if np.iscomplexobj(value)
            else float(value)
        )  # type: ignore[arg-type,unused-ignore]
    if isinstance(value, complex):
        return {"real": value.real, "imag": value.imag}
    if isinstance(value, (set, frozenset)):
        return sorted(value)
    raise TypeError(f"a {type(value).__name__} cannot be sent")


def encode(
    fields: Mapping[str, object], arrays: Mapping[str, ArrayLike | None]
) -> list[memoryview]:
    """The pieces of a frame. What is None is left out."""
    members, pieces, offset = [], [], 0
    for name, value in fields.items():
        if value is None:
            continue
        listed = [value] if name in ("inputs", "outputs") and isinstance(value, str) else value
        try:
            members.append(json.dumps({name: listed}, default=_plain, allow_nan=False)[1:-1])
        except (TypeError, ValueError) as cause:
            raise InvalidError(f"{name} is {value!r}: {cause}", field=name) from cause
    for name, values in arrays.items():
        if values is None:
            continue
        array = as_array(name, values)
        members.append(
            json.dumps({name: {"dtype": array.dtype.name, "shape": array.shape, "offset": offset}})[
                1:-1
            ]
        )
        pieces.append(array.reshape(-1).view(np.uint8).data)
        offset += array.nbytes
    header = ("{" + ",".join(members) + "}").encode()
    header += b" " * (-len(header) % 8)
    return [memoryview(_PREFIX.pack(b"FMM1", len(header)) + header), *pieces]


def decode(body: bytearray) -> dict[str, Any]:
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
