"""fmm3dpy's arguments, checked in its own terms and turned into fmmd's layout."""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..conversions import nearest_tolerance, numbers, refusal


def read_points(name: str, values: ArrayLike | None) -> NDArray[Any]:
    """[n, 3] from (3, n), or from the (3) of a single point. None is no points."""
    array = np.empty((3, 0)) if values is None else numbers(name, values, float)
    if array.ndim not in (1, 2) or len(array) != 3:
        cure = "; pass its transpose" if array.shape[1:] == (3,) else ""
        raise refusal(name, f"must have the shape (3, n), but has {array.shape}{cure}")
    return np.ascontiguousarray(np.atleast_2d(array.T))


class Densities:
    """Reads the strengths of one call, which has `nd` densities on `count` sources."""

    def __init__(self, nd: int, count: int, dtype: type) -> None:
        if not (nd >= 1 and nd == int(nd)):
            raise refusal("nd", f"is {nd}, but must be a whole number of densities, from 1")
        self._nd, self._count, self._dtype = int(nd), count, dtype

    def _read(self, name: str, values: ArrayLike, *shape: int) -> NDArray[Any]:
        """Axes of length 1 may be added or left out, since they cannot change the meaning."""
        array, full = numbers(name, values, self._dtype), (self._nd, *shape)
        if array.squeeze().shape != tuple(length for length in full if length != 1):
            raise refusal(
                name,
                f"must have the shape {full if self._nd > 1 else shape} for nd={self._nd} and "
                f"{self._count} sources, but has {array.shape}",
            )
        return array.reshape(full)

    def scalars(self, name: str, values: ArrayLike) -> NDArray[Any]:
        """[nd, n]"""
        return self._read(name, values, self._count)

    def vectors(self, name: str, values: ArrayLike) -> NDArray[Any]:
        """[nd, n, 3]"""
        return self._read(name, values, 3, self._count).swapaxes(1, 2)


def read_eps(eps: float) -> float:
    if math.isnan(eps):
        raise refusal("eps", "is NaN; give a precision such as 1e-6")
    return nearest_tolerance(float(eps))


def read_thresh(thresh: float) -> float:
    if not thresh >= 0:
        raise refusal("thresh", f"is {thresh}, but must be a distance, from 0")
    return float(thresh)


def read_zk(zk: complex) -> complex:
    wavenumber = complex(np.asarray(zk).item())
    if not cmath.isfinite(wavenumber) or wavenumber.imag < 0:
        raise refusal("zk", f"is {zk}, but must be finite, with an imaginary part of 0 or more")
    return wavenumber
