"""`exafmm.helmholtz`, with the Green's function exp(i wavek r) / (4πr)."""

from __future__ import annotations

from typing import Any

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
    "HelmholtzFmm",
    "Tree",
    "clear_values",
    "evaluate",
    "init_sources",
    "init_targets",
    "setup",
    "update_charges",
]


class HelmholtzFmm(Fmm):
    dtype = complex

    def __init__(self, p: int, ncrit: int, wavek: complex, filename: str = "") -> None:
        super().__init__(p, ncrit, filename)
        self.wavek = complex(wavek)

    def kernel(self) -> dict[str, Any]:
        return {"kernel": "helmholtz", "wavenumber": self.wavek}
