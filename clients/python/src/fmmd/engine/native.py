"""An fmmd_plan, which goes with the last reference to it."""

from __future__ import annotations

import ctypes
import math
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import TooLargeError
from .calls import call_engine
from .checks import Apply, Points
from .library import Failure, Geometry, PlanInfo, Sum, library
from .options import Options

# Operator sets that no plan uses are kept for the next one, until they have this much together.
_MOST_IDLE_BYTES = 1 << 30
_ORIGINS = None, "memory", "disk", "built"  # fmmd_origin
_SWITCHES = {None: 0, True: 1, False: 2}  # fmmd_switch


def _address(array: NDArray[Any] | None) -> int | None:
    return None if array is None else array.ctypes.data


def _addresses(arrays: dict[str, NDArray[Any]], table: list[str]) -> ctypes.Array[ctypes.c_void_p]:
    return (ctypes.c_void_p * len(table))(*(_address(arrays.get(name)) for name in table))


class NativePlan:
    """A plan that is built for one shot is not tested, and is fit only for sums that refine."""

    def __init__(self, options: Options, points: Points, is_one_shot: bool = False) -> None:
        self._library, self._pointer = library(), ctypes.c_void_p()
        self._options, self._is_one_shot = options, is_one_shot
        self._has_targets = points.targets is not None
        origin, start = ctypes.c_int(), time.perf_counter()

        def build(call: object) -> int:
            sources, targets = _address(points.sources), _address(points.targets)
            count = len(points.sources), points.n_targets
            geometry = Geometry(*count, sources, targets, points.coincidence)
            arguments = options.numbers.ctypes, geometry, self._pointer, origin, call
            return int(self._library.long_calls.fmmd_bridge_build(self._library.engine, *arguments))

        call_engine(build, is_one_shot)
        self.seconds, self._operators_origin = time.perf_counter() - start, _ORIGINS[origin.value]
        self._info = PlanInfo(ctypes.sizeof(PlanInfo))
        self._library.short_calls.fmmd_plan_describe(self._pointer, self._info)

    def __del__(self) -> None:
        self._library.short_calls.fmmd_plan_destroy(self._pointer)
        self._library.short_calls.fmmd_bridge_trim(self._library.engine, _MOST_IDLE_BYTES)

    def describe(self, plan_id: str, *, is_new: bool) -> dict[str, Any]:
        """As the HTTP API does. A direct sum has no parameters of a tree or of operators."""
        info, options, tables = self._info, self._options, self._library
        first = tables.kernels[options.kernel].first_input
        in_order, has_tree = tables.inputs[first:] + tables.inputs[:first], info.method == 0
        softening = float(options["softening"][0])
        operators = self._operators_origin
        return {
            "id": plan_id,
            "kernel": options.kernel,
            "complex": bool(info.is_complex),
            "inputs": [name for name in in_order if name in options.inputs],
            "outputs": options.outputs,
            **{name: getattr(info, name) for name in ("n_sources", "n_targets", "leaves", "bytes")},
            "order": info.order if has_tree and info.order else None,
            "rank": info.rank if has_tree and info.rank else None,
            "depth": info.depth if has_tree else None,
            "leaf_size": info.leaf_size if has_tree else None,
            "m2l": tables.options["m2l"].choices[info.m2l] if has_tree and info.m2l else None,
            "periodic_axes": info.periodic_axes,
            **({"softening": softening} if softening else {}),
            "linear": bool(info.is_linear),
            "cache": {
                "plan": "built" if is_new else "memory",
                "operators": operators if is_new else operators and "memory",
            },
        }

    def points(self) -> Points:
        """A copy, from which to build a plan for the same sum. In a cell they are wrapped."""
        sources = np.empty((self._info.n_sources, 3))
        targets = np.empty((self._info.n_targets, 3)) if self._has_targets else None
        coincidence, failure = ctypes.c_double(), Failure()
        arguments = self._pointer, _address(sources), _address(targets), coincidence, failure
        failure.raise_if(self._library.short_calls.fmmd_bridge_points(*arguments))
        return Points(sources, targets, coincidence.value)

    def _empty_outputs(self, apply: Apply) -> dict[str, NDArray[Any]]:
        kind, rows = complex if self._info.is_complex else float, self._info.n_targets
        try:
            return {
                name: np.empty((*apply.rhs_axis, rows, *self._library.shapes[name]), kind)
                for name in apply.outputs
            }
        except MemoryError as cause:
            detail = "there is not enough memory for the results"
            raise TooLargeError(detail, "too_large", status=413) from cause

    def run(self, apply: Apply) -> dict[str, Any]:
        """The outputs and their errors as the HTTP API gives them, and the times of the apply."""
        tables, outputs = self._library, self._empty_outputs(apply)
        job = Sum(math.prod(apply.rhs_axis), apply.verify)
        job.refine, job.estimate = _SWITCHES[apply.refine], _SWITCHES[apply.estimate]
        job.errors = (ctypes.c_double * 2 * len(tables.outputs))()

        def run(call: object) -> int:
            job.inputs = _addresses(apply.inputs, tables.inputs)
            job.outputs = _addresses(outputs, tables.outputs)
            return int(tables.long_calls.fmmd_bridge_run(self._pointer, job, call))

        call_engine(run, self._is_one_shot)
        operators = dict(zip(tables.operators, job.operator_seconds))
        document: dict[str, Any] = {
            **outputs,
            "seconds": {"apply": job.seconds, "operators": operators},
            "tolerance_met": None if job.tolerance_met < 0 else bool(job.tolerance_met),
            "refinements": job.refinements,
        }
        for column, key in enumerate(("estimated_error", "measured_error")):
            figures = {name: job.errors[row][column] for row, name in enumerate(tables.outputs)}
            document[key] = {
                name: figure if math.isfinite(figure) else None
                for name, figure in figures.items()
                if not figure < 0
            }
        return document
