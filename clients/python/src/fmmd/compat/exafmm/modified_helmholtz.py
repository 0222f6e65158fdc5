"""`exafmm.modified_helmholtz`, with the Green's function exp(-wavek r) / (4πr)."""

from __future__ import annotations

from typing import Any

from ..conversions import refusal
from .steps import (
    Fmm,
    Tree,
    clear_values,
    evaluate,
    init_sources,
    init_targets,
    setup,
    update_charges,
)

__all__ = [
    "ModifiedHelmholtzFmm",
    "Tree",
    "clear_values",
    "evaluate",
    "init_sources",
    "init_targets",
    "setup",
    "update_charges",
]


class ModifiedHelmholtzFmm(Fmm):
    def __init__(self, p: int, ncrit: int, wavek: float, filename: str = "") -> None:
        super().__init__(p, ncrit, filename)
        if wavek.imag or not wavek.real >= 0:
            raise refusal("wavek", f"is {wavek}, but must be real, and 0 or more")
        self.wavek = float(wavek.real)

    def kernel(self) -> dict[str, Any]:
        return {"kernel": "yukawa", "screening": self.wavek}
