"""A plan as a SciPy LinearOperator."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from .adjoint import Fields

_Layout = dict[str, tuple[int, ...]]  # The fields that lie end to end in a vector, with shapes.


def _sizes(layout: _Layout) -> list[int]:
    return [math.prod(shape) for shape in layout.values()]


def linear_operator(
    plan: dict[str, Any],
    shapes: Mapping[str, Sequence[int]],
    forward: Callable[[Fields], Fields],
    transposed: Callable[[Fields], Fields],
) -> LinearOperator:
    """`plan` is a description. `forward` maps its inputs to its outputs, and `transposed` back."""
    inputs = {name: (plan["n_sources"], *shapes[name]) for name in plan["inputs"]}
    outputs = {name: (plan["n_targets"], *shapes[name]) for name in plan["outputs"]}

    def product(
        apply: Callable[[Fields], Fields], given: _Layout, wanted: _Layout, x: NDArray[Any]
    ) -> NDArray[Any]:
        x = x[:, None] if x.ndim == 1 else x
        count = x.shape[1]
        if np.iscomplexobj(x) and not plan["complex"]:
            y = product(apply, given, wanted, np.hstack([x.real, x.imag]))
            return y[:, :count] + 1j * y[:, count:]
        parts = zip(given.items(), np.split(x, np.cumsum(_sizes(given))[:-1]))
        result = apply({name: part.T.reshape(count, *shape) for (name, shape), part in parts})
        return np.hstack([result[name].reshape(count, -1) for name in wanted]).T

    def times(x: NDArray[Any]) -> NDArray[Any]:
        return product(forward, inputs, outputs, np.asarray(x))

    def adjoint_times(y: NDArray[Any]) -> NDArray[Any]:
        y = np.asarray(y, np.result_type(y, float))
        return product(transposed, outputs, inputs, y.conj()).conj()

    size = sum(_sizes(outputs)), sum(_sizes(inputs))
    kind = np.complex128 if plan["complex"] else np.float64
    return LinearOperator(size, times, adjoint_times, times, kind, adjoint_times)
