"""What a sum gives."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .errors import ToleranceWarning


def _errors(figures: dict[str, float | None]) -> dict[str, float]:
    return {name: np.inf if value is None else value for name, value in figures.items()}


class Result:
    """The outputs, as attributes or by name, and how they came about.

    `estimated_error` and `measured_error` give the relative error of each output, and are empty
    where it was not estimated or measured. `tolerance_met` is None if there is no estimate, or if
    the plan has an `order` in place of a tolerance. `refinements` counts the repeated sums.
    """

    def __init__(self, document: dict[str, Any]) -> None:
        self.outputs = {k: v for k, v in document.items() if isinstance(v, np.ndarray)}
        self.plan: dict[str, Any] = document["plan"]
        self.seconds: dict[str, Any] = document["seconds"]
        self.measured_error = _errors(document.get("measured_error", {}))
        self.estimated_error = _errors(document.get("estimated_error", {}))
        self.tolerance_met: bool | None = document.get("tolerance_met")
        self.refinements: int = document.get("refinements", 0)
        vars(self).update(self.outputs)

    if TYPE_CHECKING:  # Each array in the reply is an attribute, whatever its name.

        def __getattr__(self, name: str) -> NDArray[Any]: ...

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.outputs[name]

    def __repr__(self) -> str:
        parts = [
            f"{name} {array.shape}"
            + (f", error about {self.estimated_error[name]:.1e}" if self.estimated_error else "")
            for name, array in self.outputs.items()
        ]
        if self.tolerance_met is not None:
            parts.append("tolerance met" if self.tolerance_met else "TOLERANCE MISSED")
        seconds = self.seconds["plan"] + self.seconds["apply"]
        return f"<fmmd.Result: {'; '.join(parts)}; {seconds:.3g} s>"


def _advice(result: Result, asked_to_refine: bool) -> str:
    if asked_to_refine or result.refinements:  # In a cell, a plan may refine unasked.
        return (
            "The sum cancels further than float64 can hold, so only a larger tolerance can be met."
        )
    cause = (
        "These strengths have a net total in the cell, or their sum cancels or is faint,"
        if result.plan.get("periodic_axes")
        else "With these strengths the sum cancels, or is faint,"
    )
    return f"{cause} beyond what the plan allows for. Pass refine=True to keep the tolerance."


def warn_if_missed(result: Result, asked_to_refine: bool) -> Result:
    """Call this straight from a public method, so that the warning points at that one's caller."""
    if result.tolerance_met is False:
        errors = ", ".join(f"{v:.1e} for the {k}" for k, v in result.estimated_error.items())
        advice = _advice(result, asked_to_refine)
        message = f"the result misses its tolerance, with an estimated error of {errors}. {advice}"
        warnings.warn(message, ToleranceWarning, stacklevel=3)
    return result
