"""The names of the fields that a request may have."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypedDict

from numpy.typing import ArrayLike


class Options(TypedDict, total=False):
    """The plan fields of the HTTP API, for type checkers.

    A client passes any keyword on, and `Client.info()["options"]` lists those its daemon takes.

    `cell` makes the sum periodic. It is three lengths, or one to three lattice vectors as rows. In
    a 3 by 3 matrix, a row of zeros stands for a free axis, as it does in ASE.

    `softening` is for Laplace's charges. It spreads each over a cubic spline of that radius.
    """

    kernel: str
    screening: float
    wavenumber: complex
    softening: float
    inputs: Sequence[str]
    outputs: Sequence[str]
    tolerance: float
    order: int
    rank: int
    depth: int
    leaf_size: int
    m2l: str
    method: str
    precision: str
    cell: ArrayLike | None


class Strengths(TypedDict, total=False):
    """The inputs other than `charges`, which may also be given by position.

    `stresslets` is [N, 3, 3] and the others are [N, 3]. One more axis, in front, holds several
    right-hand sides. `Client.info()["kernels"]` says which kernel takes which.
    """

    dipoles: ArrayLike | None
    forces: ArrayLike | None
    stresslets: ArrayLike | None
    torques: ArrayLike | None
    currents: ArrayLike | None
    magnetic_currents: ArrayLike | None


class OptionsAndStrengths(Options, Strengths, total=False):
    """The keywords of a one-shot sum."""


STRENGTHS = tuple(Strengths.__annotations__)
