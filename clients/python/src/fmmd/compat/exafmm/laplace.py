"""`exafmm.laplace`, with the Green's function 1 / (4πr)."""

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
    "LaplaceFmm",
    "Tree",
    "clear_values",
    "evaluate",
    "init_sources",
    "init_targets",
    "setup",
    "update_charges",
]


class LaplaceFmm(Fmm):
    def kernel(self) -> dict[str, Any]:
        return {"kernel": "laplace"}
