"""What a sum gives."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


class Result:
    """The outputs, as attributes or by name, and how they came about."""

    potential: NDArray[Any]
    gradient: NDArray[Any]
    hessian: NDArray[Any]
    velocity: NDArray[Any]

    def __init__(self, document: dict[str, Any]) -> None:
        self.outputs = {k: v for k, v in document.items() if isinstance(v, np.ndarray)}
        self.plan: dict[str, Any] = document["plan"]
        self.seconds: dict[str, Any] = document["seconds"]
        measured = document.get("measured_error", {})
        self.measured_error: dict[str, float] = {
            k: np.inf if v is None else v for k, v in measured.items()
        }
        vars(self).update(self.outputs)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.outputs[name]

    def __repr__(self) -> str:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in self.outputs.items())
        return f"<fmmd.Result: {shapes}>"
