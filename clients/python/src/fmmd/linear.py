"""A plan as a SciPy LinearOperator."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from .result import Result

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
# The inputs and outputs whose matrix is symmetric when the targets are the sources. That of Biot
# and Savart is too, since exchanging the points and transposing each change the sign of j x r.
_RECIPROCAL = [
    (["charges"], ["potential"]),
    (["forces"], ["velocity"]),
    (["currents"], ["field"]),
]


def linear_operator(
    apply: Callable[..., Result], plan: dict[str, Any], info: dict[str, Any], is_symmetric: bool
) -> LinearOperator:
    """`info` is the daemon's /v1/info. The operator has an adjoint if its matrix is symmetric."""
    shapes = info.get("shapes", _SHAPES_OF_OLDER_DAEMONS)
    inputs = {name: (plan["n_sources"], *shapes[name]) for name in plan["inputs"]}
    sizes = [math.prod(shape) for shape in inputs.values()]
    rows = sum(plan["n_targets"] * math.prod(shapes[name]) for name in plan["outputs"])

    def times(x: NDArray[Any]) -> NDArray[Any]:
        x = np.asarray(x)
        x = x[:, None] if x.ndim == 1 else x
        count = x.shape[1]
        if np.iscomplexobj(x) and not plan["complex"]:
            y = times(np.hstack([x.real, x.imag]))
            return y[:, :count] + 1j * y[:, count:]
        parts = zip(inputs.items(), np.split(x, np.cumsum(sizes)[:-1]))
        result = apply(**{name: part.T.reshape(count, *shape) for (name, shape), part in parts})
        return np.hstack([result[name].reshape(count, -1) for name in plan["outputs"]]).T

    def adjoint_times(x: NDArray[Any]) -> NDArray[Any]:
        return times(np.conj(x)).conj()

    has_adjoint = is_symmetric and (plan["inputs"], plan["outputs"]) in _RECIPROCAL
    adjoint = adjoint_times if has_adjoint else None
    kind = np.complex128 if plan["complex"] else np.float64
    return LinearOperator((rows, sum(sizes)), times, adjoint, times, kind, adjoint)
