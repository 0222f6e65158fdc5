"""A request's names, points and strengths, held against its plan in the words of the daemon."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import TooLargeError
from ..request import Request
from .library import library
from .options import Options, as_count, bits_of, invalid, listed, names_of

_MOST_RHS = 1 << 16
_CHECKS = "verify", "refine", "estimate"


class Points(NamedTuple):
    sources: NDArray[Any]
    targets: NDArray[Any] | None
    coincidence: float = 0  # See fmmd_geometry.

    @property
    def n_targets(self) -> int:
        return len(self.sources if self.targets is None else self.targets)


class Apply(NamedTuple):
    """The strengths and the wishes of one sum."""

    inputs: dict[str, NDArray[Any]]
    outputs: list[str]
    rhs_axis: tuple[int, ...]  # Empty if the strengths have none.
    verify: int
    refine: bool | None
    estimate: bool


def check_names(request: Request, *, has_strengths: bool) -> None:
    """For a request with points. `Plan.apply` has the names of any other in its signature."""
    of_applies = [*library().inputs, *_CHECKS]
    known = [*library().inputs, "sources", "targets", "outputs", *_CHECKS, *library().options]
    if not has_strengths:
        known = ["sources", "targets", *library().options]
    for name in request.fields | request.arrays:
        if name in of_applies and not has_strengths:
            raise invalid(
                name, f"{name} is no part of a plan; give it to the plan's apply, or to evaluate"
            )
        if name not in known:
            fields = listed(dict.fromkeys(known))
            raise invalid(name, f'the fields here are {fields}; there is no "{name}"')


def _with_width(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """An empty list cannot show how wide its rows would be."""
    is_bare = array.shape == (0,) or (array.ndim == 2 and array.shape[0] > array.shape[1] == 0)
    return array.reshape(array.shape + shape) if is_bare else array


def _transpose_advice(would_fit: bool) -> str:
    return "; pass its transpose" if would_fit else ""


def _point_set(name: str, array: NDArray[Any]) -> NDArray[Any]:
    array = _with_width(array, (3,))
    if np.iscomplexobj(array):
        raise invalid(name, f"{name} must be real, not complex")
    if array.shape[1:] != (3,):
        raise invalid(
            name,
            f"{name} has the shape {list(array.shape)}, but must be [N, 3]: x, y and z for each "
            f"point{_transpose_advice(array.ndim == 2 and len(array) == 3)}",
        )
    return array


def read_points(request: Request) -> Points:
    sources, targets = request.arrays.get("sources"), request.arrays.get("targets")
    if sources is None:
        raise invalid(
            "sources", "sources is missing; give the points as an array of the shape [N, 3]"
        )
    sources = _point_set("sources", sources)
    return Points(sources, None if targets is None else _point_set("targets", targets))


def _rhs_axis(name: str, shape: tuple[int, ...], n_sources: int) -> tuple[int, ...]:
    single = n_sources, *library().shapes[name]
    if shape == single or (shape[1:] == single and shape[0] > 0):
        return shape[: len(shape) - len(single)]
    if len(shape) == len(single) == 1:
        raise invalid(name, f"{name} has {shape[0]} values, but the plan has {n_sources} sources")
    would_fit = len(shape) == 2 and (shape[:1] == single or shape[::-1] == single)
    raise invalid(
        name,
        f"{name} has the shape {list(shape)}, but the plan's {n_sources} sources need "
        f"{list(single)}, after an axis for one or more right-hand sides if you wish"
        f"{_transpose_advice(would_fit)}",
    )


def _strengths(
    request: Request, options: Options, n_sources: int
) -> tuple[dict[str, NDArray[Any]], tuple[int, ...]]:
    inputs: dict[str, NDArray[Any]] = {}
    axes, is_complex = [], library().kernels[options.kernel].is_complex
    for name in options.inputs:
        if name not in request.arrays:
            raise invalid(name, f"{name} is missing; give them for each of the {n_sources} sources")
        array = _with_width(request.arrays[name], library().shapes[name])
        if np.iscomplexobj(array) and not is_complex:
            raise invalid(
                name,
                f"{name} is complex, but the {options.kernel} kernel is real; send the real and "
                "the imaginary part as two right-hand sides",
            )
        axes.append(_rhs_axis(name, array.shape, n_sources))
        if axes[-1] != axes[0]:
            raise invalid(
                name,
                f"{options.inputs[0]} and {name} must have the same leading axis of right-hand "
                "sides, or none",
            )
        inputs[name] = np.asarray(array, complex if is_complex else float)
    if axes[0] > (_MOST_RHS,):
        detail = f"an apply takes up to {_MOST_RHS} right-hand sides; split these among several"
        raise TooLargeError(detail, "too_large", status=413)
    return inputs, axes[0]


def _check_planned(kind: str, asked: list[str], planned: list[str]) -> None:
    for name in asked:
        if name not in planned:
            raise invalid(
                name if kind == "inputs" else kind,
                f"the plan's {kind} are {listed(planned)}; make a plan that has {name} among them",
            )


def read_apply(request: Request, options: Options, n_sources: int) -> Apply:
    fields, tables = request.fields, library()
    verify = as_count(fields.get("verify", 0))
    if verify is None:
        raise invalid(
            "verify", "verify must be a whole number of targets to sum directly, such as 100"
        )
    for name in ("refine", "estimate"):
        if not isinstance(fields.get(name, True), bool):
            raise invalid(name, f"{name} must be true or false, without quotes")
    refine, estimate = fields.get("refine"), fields.get("estimate", True)
    if refine and not estimate:
        raise invalid(
            "refine", "refine needs the estimate of the error; leave out either refine or estimate"
        )

    bits = bits_of(tables.options["outputs"], fields.get("outputs", options.outputs))
    outputs = names_of(bits, tables.outputs)
    _check_planned(
        "inputs", [name for name in tables.inputs if name in request.arrays], options.inputs
    )
    _check_planned("outputs", outputs, options.outputs)
    inputs, rhs_axis = _strengths(request, options, n_sources)
    return Apply(inputs, outputs, rhs_axis, verify, refine, estimate)
