"""A request's options as the engine takes them. The checks and their words are the daemon's."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InvalidError
from ..request import Request
from .library import OPTION_NUMBERS, Failure, Option, library

# A row of numbers for each option. A name counts as its place among the choices, and a list of
# fields as bits. Zero is the default.
Numbers = NDArray[np.float64]


def invalid(field: str, detail: str) -> InvalidError:
    return InvalidError(detail, "invalid", field, 422)


def listed(names: Iterable[str]) -> str:
    return ", ".join(names)


def names_of(bits: int, table: Sequence[str]) -> list[str]:
    return [name for row, name in enumerate(table) if bits >> row & 1]


def as_number(value: object) -> float | None:
    """None unless the value is what JSON calls a number, and float64 holds it."""
    if isinstance(value, (int, float)) and not isinstance(value, bool):
        with contextlib.suppress(OverflowError):
            return float(value)
    return None


def as_count(value: object) -> int | None:
    number = as_number(value)
    return int(number) if number is not None and number % 1 == 0 and 0 <= number < 2**31 else None


def bits_of(option: Option, names: object) -> int:
    field, known = option.name, listed(option.choices)
    if not isinstance(names, list) or not names:
        raise invalid(field, f"{field} must be a list of one or more of {known}")
    for place, name in enumerate(names):
        if not isinstance(name, str):
            raise invalid(field, f"{field}[{place}] must be one of the names {known}")
        if name not in option.choices:
            raise invalid(field, f'{field} must be chosen from {known}, not "{name}"')
    return sum(1 << option.choices.index(name) for name in set(names))


def _read_cell(cell: NDArray[Any]) -> list[float]:
    has_lengths = cell.shape == (3,)
    if np.iscomplexobj(cell) or not (has_lengths or cell.shape in ((1, 3), (2, 3), (3, 3))):
        raise invalid(
            "cell",
            f"cell has the shape {list(cell.shape)}, but must be three real lengths, or one to "
            "three lattice vectors as [D, 3]",
        )
    if not np.isfinite(cell).all():
        raise invalid("cell", "cell must be finite")
    for axis, row in enumerate(cell, 1):
        if row <= 0 if has_lengths else not row.any():
            part, fault = ("length", "not above 0") if has_lengths else ("vector", "zero")
            raise invalid(
                "cell",
                f"{part} {axis} of cell is {fault}; for fewer periodic axes, give just their "
                "vectors, as in [[1, 0, 0], [0, 1, 0]]",
            )
    vectors = np.diag(cell) if has_lengths else cell
    return [0.0 + number for number in vectors.flat]  # That turns -0 into 0, for the plan's id.


def _read_option(option: Option, value: Any) -> Sequence[float]:
    if option.type == "cell":
        return _read_cell(value)
    if option.type == "fields":
        return [bits_of(option, value)]
    if value in option.choices:
        return [option.choices.index(value)]

    number, default = as_number(value), "; leave it out for the default"
    numbers: list[float | None] = [None]
    if option.type == "kernel":
        if value and isinstance(value, str):
            raise invalid("kernel", f'there is no kernel "{value}"; use {listed(option.choices)}')
        expected = "a name in quotes"
    elif option.type == "word":
        expected = f"one of {listed(option.choices)}"
    elif option.type == "real":
        numbers, expected = [number], "a real number"
    elif option.type == "complex":
        is_pair = isinstance(value, dict) and set(value) == {"real", "imag"}
        numbers = [as_number(value["real"]), as_number(value["imag"])] if is_pair else [number]
        expected = 'a number, or {"real": number, "imag": number}'
    elif option.type == "positive":
        numbers, expected = (
            [number if number and number > 0 else None],
            f"a number above 0{default}",
        )
    else:
        numbers = [as_count(value) or None]
        expected = f"a whole number above 0 and below 2^31{default}"
    if None in numbers:
        raise invalid(option.name, f"{option.name} must be {expected}")
    return [number for number in numbers if number is not None]


class Options:
    """A plan's options, with their defaults filled in."""

    def __init__(self, request: Request) -> None:
        """Without `inputs`, they are the strengths that the request has."""
        tables, given = library(), request.fields | request.arrays
        if strengths := [name for name in tables.inputs if name in given]:
            given.setdefault("inputs", strengths)
        self.numbers: Numbers = np.zeros((len(tables.options), OPTION_NUMBERS))
        for name, option in tables.options.items():
            if name in given:
                numbers = _read_option(option, given[name])
                self[name][: len(numbers)] = numbers

        failure = Failure()
        failure.raise_if(tables.short_calls.fmmd_bridge_resolve(self.numbers.ctypes, failure))
        for name, option in tables.options.items():
            if (
                option.is_parameter
                and name in given
                and name != tables.kernels[self.kernel].parameter
            ):
                raise invalid(
                    name,
                    f"the {self.kernel} kernel has no {name}; leave it out, or choose another "
                    "kernel",
                )

    def __reduce__(self) -> tuple[type[Options], tuple[Request]]:
        """By name, since the table of a later release may have more rows."""
        return Options, (Request.of(self.as_fields()),)

    def __getitem__(self, name: str) -> Numbers:
        return np.asarray(self.numbers[list(library().options).index(name)])

    @property
    def kernel(self) -> str:
        return library().options["kernel"].choices[int(self["kernel"][0])]

    @property
    def inputs(self) -> list[str]:
        return names_of(int(self["inputs"][0]), library().inputs)

    @property
    def outputs(self) -> list[str]:
        return names_of(int(self["outputs"][0]), library().outputs)

    def as_fields(self) -> dict[str, Any]:
        """Those that are not zero, as a request would give them, in the order of the table."""
        fields: dict[str, Any] = {}
        for name, option in library().options.items():
            first, second, *_ = numbers = self[name].tolist()
            if not any(numbers) and option.type != "kernel":
                continue
            if option.type in ("kernel", "word"):
                fields[name] = option.choices[int(first)]
            elif option.type == "fields":
                fields[name] = names_of(int(first), option.choices)
            elif option.type == "cell":
                fields[name] = [row for row in self[name].reshape(3, 3).tolist() if any(row)]
            elif second:
                fields[name] = {"real": first, "imag": second}
            else:
                fields[name] = int(first) if option.type == "count" else first
        return fields
