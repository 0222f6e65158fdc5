"""What both drop-ins do to their callers' numbers."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InvalidError


def refusal(name: str, complaint: str) -> InvalidError:
    """`name` is the argument as the other library calls it."""
    return InvalidError(f"{name} {complaint}", "invalid", name, 422)


def numbers(name: str, values: ArrayLike, dtype: type) -> NDArray[Any]:
    """A complex array where a real one belongs is cast, with NumPy's warning."""
    try:
        array: NDArray[Any] = np.asarray(values, dtype)
    except (TypeError, ValueError) as cause:
        raise refusal(name, f"is not an array of numbers: {cause}") from cause
    if not np.isfinite(array).all():
        raise refusal(name, "has a NaN or an infinity")
    return array


def nearest_tolerance(wanted: float) -> float:
    """The other libraries take any precision, while fmmd has a range."""
    return min(max(wanted, 1e-12), 1e-1)
