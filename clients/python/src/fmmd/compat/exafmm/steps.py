"""The steps from points to values, which are the same in ExaFMM-t's three modules."""

from __future__ import annotations

import abc
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...result import Result
from ..conversions import nearest_tolerance, numbers, refusal
from ..place import evaluator

_OUTPUTS = "potential", "gradient"
_SAMPLE = 1000  # Targets at which verify() sums directly.


class Sources(NamedTuple):
    coords: NDArray[Any]
    charges: NDArray[Any]


class Fmm(abc.ABC):
    """A kernel and an accuracy.

    `ncrit` and `filename` have no effect: fmmd tunes its leaves, and keeps its own operators.
    """

    dtype: type = float

    def __init__(self, p: int, ncrit: int, filename: str = "") -> None:
        if not p >= 2:
            raise refusal("p", f"is {p}, but an expansion order must be 2 or more")
        self.p, self.ncrit, self.filename = p, ncrit, filename

    @abc.abstractmethod
    def kernel(self) -> dict[str, Any]:
        """The plan fields that choose the Green's function."""

    @property
    def tolerance(self) -> float:
        """ExaFMM-t gains a digit or less for each order; docs/drop-ins.md has its errors."""
        return nearest_tolerance(10.0 ** -(self.p + 1))

    def verify(self, leafs: Tree, sample: bool = True) -> list[float]:
        """The relative errors of the potential and the gradient that `tree.leafs` now holds."""
        rows = np.arange(len(leafs.targets))
        if sample:
            rows = np.random.default_rng(0).permutation(rows)[:_SAMPLE]
        direct = {"targets": leafs.targets[rows], "method": "direct", "estimate": False}
        keywords = {**self.kernel(), **direct, "outputs": _OUTPUTS}
        exact = leafs.sum(lambda charges: evaluator().evaluate(leafs.sources, charges, **keywords))
        error = leafs.values[rows] - exact
        return [_relative(error[:, columns], exact[:, columns]) for columns in np.s_[:1, 1:]]


def _relative(error: NDArray[Any], exact: NDArray[Any]) -> float:
    with np.errstate(divide="ignore"):
        return float(np.linalg.norm(error) / np.linalg.norm(exact)) if error.any() else 0.0


class Tree:
    """A plan, the charges for its next sum, and the values that have built up at its targets."""

    def __init__(self, sources: Sources, targets: NDArray[Any], fmm: Fmm) -> None:
        self.sources, self.charges = sources
        self.targets, self.dtype = targets, fmm.dtype
        self.values: NDArray[Any] = np.zeros((len(targets), 4), self.dtype)
        self.plan = evaluator().plan(
            self.sources,
            None if np.array_equal(self.sources, targets) else targets,
            outputs=_OUTPUTS,
            tolerance=fmm.tolerance,
            precision="float64",  # A Krylov solver needs a linear operator.
            **fmm.kernel(),
        )

    @property
    def leafs(self) -> Tree:
        """The argument of verify(). The boxes themselves stay in the engine."""
        return self

    def sum(self, apply: Callable[[NDArray[Any]], Result]) -> NDArray[Any]:
        """[M, 4] for the charges. A real kernel takes complex ones as two right-hand sides."""
        is_split = self.dtype is float and np.iscomplexobj(self.charges)
        result = apply(
            np.stack([self.charges.real, self.charges.imag]) if is_split else self.charges
        )
        values: NDArray[Any] = np.concatenate([result.potential[..., None], result.gradient], -1)
        return values[0] + 1j * values[1] if is_split else values


def _read_coords(coords: ArrayLike) -> NDArray[Any]:
    array = numbers("coords", coords, float)
    if array.shape[1:] != (3,):
        raise refusal("coords", f"must have the shape (n, 3), but has {array.shape}")
    return array.copy()


def _read_charges(charges: ArrayLike, count: int) -> NDArray[Any]:
    array = numbers("charges", charges, complex if np.iscomplexobj(charges) else float)
    if array.shape != (count,):
        raise refusal("charges", f"must have the shape ({count},), but has {array.shape}")
    return array.copy()


def init_sources(coords: ArrayLike, charges: ArrayLike) -> Sources:
    """Copies (n, 3) points and their n charges."""
    points = _read_coords(coords)
    return Sources(points, _read_charges(charges, len(points)))


def init_targets(coords: ArrayLike) -> NDArray[Any]:
    """Copies (m, 3) points."""
    return _read_coords(coords)


def setup(sources: Sources, targets: NDArray[Any], fmm: Fmm) -> Tree:
    """Makes the plan, on the daemon at FMMD_URL or else in this process. It stays there."""
    return Tree(sources, targets, fmm)


def update_charges(tree: Tree, charges: ArrayLike) -> None:
    tree.charges = _read_charges(charges, len(tree.sources))


def clear_values(tree: Tree) -> None:
    tree.values = np.zeros(tree.values.shape, tree.dtype)


def evaluate(tree: Tree, fmm: Fmm, verbose: bool = False) -> NDArray[Any]:
    """Adds the charges' field to the tree's values, and gives a copy of those. It never prints.

    A row is a target's potential and gradient. As a solver's matvec, this skips the error estimate.
    """
    tree.values = tree.values + tree.sum(lambda charges: tree.plan.apply(charges, estimate=False))
    return tree.values.copy()
