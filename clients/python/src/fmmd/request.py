"""A call's arguments in the forms that both the daemon and the engine take."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InvalidError
from .fields import STRENGTHS

_ARRAYS = "sources", "targets", "charges", *STRENGTHS, "cell"
_CURES_FOR_ONE_NUMBER = {
    "charges": "give one for each source, as in np.full(len(sources), 1.0)",
    "cell": "for a cube, give three lengths",
}


class Request(NamedTuple):
    """The fields of the HTTP API. Those that are no arrays have the types of JSON."""

    fields: dict[str, Any]
    arrays: dict[str, NDArray[Any]]

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Request:
        """What is None is left out. An array that already has the right form is not copied."""
        given = [(name, value) for name, value in arguments.items() if value is not None]
        return cls(
            {name: _as_json(name, value) for name, value in given if name not in _ARRAYS},
            {name: _as_array(name, value) for name, value in given if name in _ARRAYS},
        )


def _numbers(name: str, values: ArrayLike) -> NDArray[Any]:
    """Any array-like as the engine takes it: contiguous, little-endian, and real or complex."""
    if np.ma.is_masked(values):  # type: ignore[no-untyped-call,unused-ignore]
        raise InvalidError(f"{name} has masked values; fill or remove them", field=name)
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufcO":
            raise TypeError(f"its type is {array.dtype}")
        is_complex = array.dtype.kind == "c" or (
            array.dtype == object and any(isinstance(v, complex) for v in array.flat)
        )
        return np.require(array, "<c16" if is_complex else "<f8", ["C", "ALIGNED"])
    except (TypeError, ValueError, OverflowError) as cause:
        raise InvalidError(f"{name} is not an array of numbers: {cause}", field=name) from cause


def _plain(value: object) -> object:
    if isinstance(value, np.longdouble):
        return float(value)
    if isinstance(value, (complex, np.complexfloating)):
        return {"real": float(value.real), "imag": float(value.imag)}
    if isinstance(value, (np.generic, np.ndarray)):
        return value.tolist()
    if isinstance(value, (set, frozenset)):
        return sorted(value)
    raise TypeError(f"a {type(value).__name__} cannot be sent")


def _as_json(name: str, value: object) -> Any:
    """A field that is no array, in the types that JSON has."""
    listed = [value] if name in ("inputs", "outputs") and isinstance(value, str) else value
    try:
        return json.loads(json.dumps(listed, default=_plain, allow_nan=False))
    except (TypeError, ValueError) as cause:
        raise InvalidError(f"{name} is {value!r}: {cause}", field=name) from cause


def _as_array(name: str, values: ArrayLike) -> NDArray[Any]:
    array = _numbers(name, values)
    if array.ndim == 0:
        cure = _CURES_FOR_ONE_NUMBER.get(name, "give an array with a row for each point")
        raise InvalidError(f"{name} is one number; {cure}", "invalid", name, 422)
    if name == "cell" and array.shape == (3, 3) and array.any():
        return array[array.any(axis=1)]  # A row of zeros is a free axis; all three are refused.
    return array
