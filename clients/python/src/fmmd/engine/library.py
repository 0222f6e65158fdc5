"""The engine's shared library, as ctypes sees it. bridge/bridge.h has the same in C."""

from __future__ import annotations

import ctypes
import functools
import json
import os
from ctypes import POINTER, c_bool, c_char, c_char_p, c_double, c_int, c_size_t, c_uint, c_void_p
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import NoEngineError, from_problem

OPTION_NUMBERS = 9
_OPERATOR_COUNT = 8
_FOLDER = Path(__file__).resolve().parents[1] / "lib"

# The code and the HTTP status that a daemon gives for each fmmd_status.
_PROBLEMS = {
    1: ("invalid", 422),
    2: ("unsupported", 422),
    3: ("tolerance_unreachable", 422),
    4: ("overflow", 422),
    5: ("too_large", 413),
    6: ("too_large", 413),
}


class Failure(ctypes.Structure):
    """fmmd_error"""

    _fields_ = (("status", c_int), ("field", c_char * 64), ("message", c_char * 512))

    def raise_if(self, status: int) -> None:
        if status:
            code, http_status = _PROBLEMS.get(status, ("internal", 500))
            raise from_problem(
                self.message.decode(), code, self.field.decode() or None, http_status
            )


class Call(ctypes.Structure):
    """fmmd_bridge_call"""

    _fields_ = (("cancel", c_bool), ("is_one_shot", c_bool), ("error", Failure))


class Geometry(ctypes.Structure):
    """fmmd_geometry"""

    _fields_ = (
        ("n_sources", c_size_t),
        ("n_targets", c_size_t),
        ("sources", c_void_p),
        ("targets", c_void_p),
        ("coincidence", c_double),
    )


class Sum(ctypes.Structure):
    """fmmd_bridge_sum"""

    _fields_ = (
        ("rhs", c_size_t),
        ("verify", c_size_t),
        ("refine", c_int),
        ("estimate", c_int),
        ("inputs", POINTER(c_void_p)),
        ("outputs", POINTER(c_void_p)),
        ("errors", POINTER(c_double * 2)),
        ("seconds", c_double),
        ("operator_seconds", c_double * _OPERATOR_COUNT),
        ("tolerance_met", c_int),
        ("refinements", c_int),
    )


class PlanInfo(ctypes.Structure):
    """fmmd_plan_info"""

    _fields_ = (
        ("size", c_size_t),
        ("kernel", c_char * 32),
        *((name, c_size_t) for name in ("n_sources", "n_targets", "leaves", "bytes")),
        *((name, c_uint) for name in ("inputs", "outputs")),
        *((name, c_int) for name in ("is_complex", "method", "order", "rank", "depth")),
        *((name, c_int) for name in ("leaf_size", "m2l", "is_linear", "periodic_axes", "reserved")),
    )


class Option(NamedTuple):
    """A row of the engine's table of options."""

    name: str
    type: str
    is_parameter: bool
    choices: list[str]


class Kernel(NamedTuple):
    parameter: str  # Empty if it takes none.
    first_input: int  # Its inputs are listed from this row of the table on, and then from the top.
    is_complex: bool


# Each function's result, and then its arguments.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "fmmd_engine_create": (c_int, c_void_p, POINTER(c_void_p), POINTER(Failure)),
    "fmmd_plan_describe": (None, c_void_p, POINTER(PlanInfo)),
    "fmmd_plan_destroy": (None, c_void_p),
    "fmmd_bridge_tables": (c_bool, c_char_p, c_size_t),
    "fmmd_bridge_resolve": (c_int, c_void_p, POINTER(Failure)),
    "fmmd_bridge_build": (
        *(c_int, c_void_p, c_void_p, POINTER(Geometry)),
        *(POINTER(c_void_p), POINTER(c_int), POINTER(Call)),
    ),
    "fmmd_bridge_run": (c_int, c_void_p, POINTER(Sum), POINTER(Call)),
    "fmmd_bridge_points": (c_int, *(c_void_p,) * 3, POINTER(c_double), POINTER(Failure)),
    "fmmd_bridge_trim": (None, c_void_p, c_size_t),
    "fmmd_bridge_claim_blas": (None, c_char_p),
}


class Library:
    """The functions, the tables, and the one fmmd_engine whose operator sets all plans share.

    The functions of `long_calls` release the GIL. Those of `short_calls` keep it, so no other
    thread can fork while one of them holds a lock of the engine.
    """

    def __init__(self, path: str) -> None:
        self.long_calls, self.short_calls = ctypes.CDLL(path), ctypes.PyDLL(path)
        for functions in (self.long_calls, self.short_calls):
            for name, (result, *arguments) in _SIGNATURES.items():
                function = getattr(functions, name)
                function.restype, function.argtypes = result, arguments

        text = ctypes.create_string_buffer(1 << 16)
        if not self.short_calls.fmmd_bridge_tables(text, len(text)):
            raise MemoryError("there is not enough memory for the engine's tables")
        tables = json.loads(text.value)
        self.options = {row["name"]: Option(**row) for row in tables["options"]}
        self.kernels = {name: Kernel(**row) for name, row in tables["kernels"].items()}
        self.inputs: list[str] = list(tables["inputs"])
        self.outputs: list[str] = list(tables["outputs"])
        self.operators: list[str] = tables["operators"]
        self.shapes: dict[str, tuple[int, ...]] = {
            name: {1: (), 9: (3, 3)}.get(width, (width,))
            for name, width in (tables["inputs"] | tables["outputs"]).items()
        }

        self.short_calls.fmmd_bridge_claim_blas(os.fsencode(_FOLDER))
        self.engine, failure = c_void_p(), Failure()
        failure.raise_if(self.short_calls.fmmd_engine_create(None, self.engine, failure))


def _why_missing(cause: OSError) -> str:
    note = _FOLDER / "missing.txt"
    return note.read_text().strip() if note.exists() else f"it cannot be loaded ({cause})"


@functools.cache
def library() -> Library:
    """FMMD_ENGINE names another copy of the library, such as the one that `make check` builds."""
    try:
        return Library(os.environ.get("FMMD_ENGINE") or str(_FOLDER / "libfmmd-python.so"))
    except OSError as cause:
        raise NoEngineError(
            f"this fmmd has no engine, because {_why_missing(cause)}. To compute in this process, "
            "install its wheel, or install it again on Linux with a C compiler that has OpenMP "
            "(pip install --force-reinstall --no-cache-dir). To use a daemon, call "
            "fmmd.Client(url).evaluate in place of fmmd.evaluate"
        ) from cause
