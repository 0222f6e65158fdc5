"""The transpose of a plan, as sums of the same kernel from its targets back to its sources.

Every Green's function here is reciprocal, G(x, y) = G(y, x). So each output at a target has a
source that is its dual: the weight of a potential acts as a charge, and that of a gradient as a
dipole. Likewise each input at a source is dual to a field there: a charge to the potential, and a
dipole to the gradient.

A few outputs are derivatives that no source of their kernel is dual to. Since G depends on x - y
alone, a derivative at the target is minus that at the source. Their weights are therefore summed
as three right-hand sides, one for each direction of the derivative, and the result is minus the
divergence over those three.

Each array has an axis of right-hand sides, then one of points, and then the field's own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import Error

Fields = dict[str, NDArray[Any]]
Sum = Callable[[Fields, Sequence[str]], Fields]  # From strengths to the outputs that are named.
_Terms = Iterator[tuple[str, NDArray[Any]]]  # Parts of the result; those of one name add up.

# Where each entry of the 3 x 3 matrix stands in xx, yy, zz, xy, xz, yz.
_HESSIAN = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
_IDENTITY = np.eye(3)


def _renamed(fields: Fields, names: dict[str, str]) -> Fields:
    return {new: fields[old] for old, new in names.items() if old in fields}


def _by_direction(weights: NDArray[Any]) -> NDArray[Any]:
    """Turns the last axis, the direction of a derivative, into more right-hand sides."""
    return np.concatenate(list(np.moveaxis(weights, -1, 0)))


def _minus_divergence(slopes: NDArray[Any]) -> NDArray[Any]:
    """`slopes` has the right-hand sides of `_by_direction`, and a derivative on its last axis."""
    x, y, z = np.split(slopes, 3)
    return np.asarray(-(x[..., 0] + y[..., 1] + z[..., 2]))


def _curl(gradient: NDArray[Any]) -> NDArray[Any]:
    """From [i][j] = du_i / dx_j."""
    return np.asarray(gradient[..., [2, 0, 1], [1, 2, 0]] - gradient[..., [1, 2, 0], [2, 0, 1]])


def _plus_transpose(matrices: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(matrices + matrices.swapaxes(-1, -2))


def _times_identity(numbers: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(numbers[..., None, None] * _IDENTITY)


def _scalar(inputs: Sequence[str], weights: Fields, sum_back: Sum) -> _Terms:
    if strengths := _renamed(weights, {"potential": "charges", "gradient": "dipoles"}):
        duals = {"charges": "potential", "dipoles": "gradient"}
        fields = sum_back(strengths, [duals[name] for name in inputs])
        yield from ((name, fields[duals[name]]) for name in inputs)
    if "hessian" in weights:  # The weight of xy is shared between xy and yx.
        matrices = weights["hessian"][..., _HESSIAN] * (1 + _IDENTITY) / 2
        slopes = {"charges": "gradient", "dipoles": "hessian"}
        fields = sum_back({"dipoles": _by_direction(matrices)}, [slopes[name] for name in inputs])
        if "charges" in inputs:
            yield "charges", _minus_divergence(fields["gradient"])
        if "dipoles" in inputs:
            yield "dipoles", _minus_divergence(fields["hessian"][..., _HESSIAN])


def _softened(_: Sequence[str], weights: Fields, sum_back: Sum) -> _Terms:
    """The softened kernel takes no dipoles."""
    if "potential" in weights:
        yield "charges", sum_back({"charges": weights["potential"]}, ["potential"])["potential"]
    if "gradient" in weights:
        fields = sum_back({"charges": _by_direction(weights["gradient"])}, ["gradient"])
        yield "charges", _minus_divergence(fields["gradient"])


def _stokes(inputs: Sequence[str], weights: Fields, sum_back: Sum) -> _Terms:
    """The dual of a stresslet is the stress, and that of a torque is half the vorticity.

    The weight of a velocity gradient splits likewise into a stresslet and a torque. Its trace adds
    nothing, since the flow has no divergence. That of a pressure is a point source of volume.
    """
    strengths = _renamed(weights, {"velocity": "forces"})
    if "pressure" in weights:
        strengths["stresslets"] = _times_identity(-weights["pressure"] / 3)
    if "velocity_gradient" in weights:
        matrices = weights["velocity_gradient"]
        trace = np.trace(matrices, axis1=-2, axis2=-1)
        shear = _plus_transpose(matrices) / 2 - _times_identity(trace / 3)
        strengths["stresslets"] = strengths.get("stresslets", 0) + shear / 2
        strengths["torques"] = _curl(matrices)

    needs = {
        "forces": ["velocity"],
        "stresslets": ["pressure", "velocity_gradient"],
        "torques": ["velocity_gradient"],
    }
    flow = sum_back(strengths, sorted({field for name in inputs for field in needs[name]}))
    if "forces" in inputs:
        yield "forces", flow["velocity"]
    if "stresslets" in inputs:
        stress = _plus_transpose(flow["velocity_gradient"]) - _times_identity(flow["pressure"])
        yield "stresslets", stress
    if "torques" in inputs:
        yield "torques", _curl(flow["velocity_gradient"]) / 2


def _biot_savart(_: Sequence[str], weights: Fields, sum_back: Sum) -> _Terms:
    """Exchanging the points and transposing each change the sign of j x r, so it is symmetric."""
    if "field" in weights:
        yield "currents", sum_back({"currents": weights["field"]}, ["field"])["field"]
    if "field_gradient" in weights:
        currents = _by_direction(weights["field_gradient"])
        fields = sum_back({"currents": currents}, ["field_gradient"])
        yield "currents", _minus_divergence(fields["field_gradient"])


def _maxwell(inputs: Sequence[str], weights: Fields, sum_back: Sum) -> _Terms:
    """The curl is its own transpose, and that of the gradient is minus the divergence."""
    duals = {"currents": "field", "magnetic_currents": "curl", "charges": "divergence"}
    signs = {"currents": 1, "magnetic_currents": 1, "charges": -1}
    strengths = {
        name: signs[name] * weights[duals[name]] for name in duals if duals[name] in weights
    }
    fields = sum_back(strengths, [duals[name] for name in inputs])
    yield from ((name, signs[name] * fields[duals[name]]) for name in inputs)


_BY_KERNEL = {
    "laplace": _scalar,
    "yukawa": _scalar,
    "helmholtz": _scalar,
    "stokes": _stokes,
    "biot_savart": _biot_savart,
    "maxwell": _maxwell,
}


def transpose(plan: dict[str, Any], weights: Fields, sum_back: Sum) -> Fields:
    """From a weight for each of a plan's outputs to one for each of its inputs, unconjugated."""
    terms = _softened if plan.get("softening") else _BY_KERNEL.get(plan["kernel"])
    if terms is None:
        raise Error(f"this package knows no adjoint for the {plan['kernel']} kernel; upgrade it")
    result: Fields = {}
    for name, term in terms(plan["inputs"], weights, sum_back):
        result[name] = result[name] + term if name in result else term
    return result
