"""A sum at the sources and at targets, as FMM3D's fast and direct routines define it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..place import evaluator
from . import neighbours

Fields = dict[str, NDArray[Any]]  # Each is [nd, points, ...].

_COINCIDENT = 2.0**-51  # FMM3D's fast routines skip pairs within this share of their box's side.
_FEW = 256  # Up to so many points with a close neighbour stay in place, and are summed apart.
_BLOCK = 32  # Crowded targets that are summed together.
_DIRECTLY = {"method": "direct", "estimate": False}


class Problem(NamedTuple):
    """The sum without its targets. `kernel` holds the plan fields that choose it."""

    kernel: dict[str, Any]
    sources: NDArray[Any]
    strengths: Fields

    def at(self, targets: NDArray[Any], outputs: Sequence[str], how: dict[str, Any]) -> Fields:
        """fmmd's own sum, which skips only equal points."""
        apart = None if np.array_equal(self.sources, targets) else targets
        keywords = {**self.kernel, **self.strengths, **how, "targets": apart, "outputs": outputs}
        return evaluator().evaluate(self.sources, **keywords).outputs

    def only(self, chosen: NDArray[Any]) -> Problem:
        strengths = {name: values[:, chosen] for name, values in self.strengths.items()}
        return Problem(self.kernel, self.sources[chosen], strengths)


def _at_crowded(
    problem: Problem, targets: NDArray[Any], outputs: Sequence[str], radius: float
) -> Fields:
    """The sources far from all these targets take one sum. The rest go target by target."""
    is_far = neighbours.distances(targets[:, None], problem.sources) >= radius
    far_from_all = np.logical_and.reduce(is_far)
    fields = problem.only(far_from_all).at(targets, outputs, _DIRECTLY)
    for row, remaining in enumerate(is_far & ~far_from_all):
        rest = problem.only(remaining).at(targets[row : row + 1], outputs, _DIRECTLY)
        for name, values in rest.items():
            fields[name][:, row] += values[:, 0]
    return fields


def _beyond(
    radius: float,
    problem: Problem,
    targets: NDArray[Any],
    outputs: Sequence[str],
    how: dict[str, Any],
) -> Fields:
    """The sum without the pairs closer than `radius`. Targets that have one are summed directly."""
    if not outputs:
        return {}
    crowded = neighbours.crowded(problem.sources, targets, radius)
    if not len(crowded):
        return problem.at(targets, outputs, how)

    clear = np.delete(np.arange(len(targets)), crowded)
    blocks = np.split(crowded, range(_BLOCK, len(crowded), _BLOCK))
    pieces = [problem.at(targets[clear], outputs, how)]
    pieces += [_at_crowded(problem, targets[block], outputs, radius) for block in blocks]
    order = np.argsort(np.concatenate([clear, crowded]))
    return {name: np.hstack([piece[name] for piece in pieces])[:, order] for name in outputs}


class Fast(NamedTuple):
    """Each output, of each density, meets `eps` at the sources and again at the targets.

    These are two sums. One over both sets of points would bound only their joint error, and is no
    faster, since it cannot use the symmetry of a sum whose targets are its sources.
    """

    eps: float

    def __call__(
        self, problem: Problem, targets: NDArray[Any], own: Sequence[str], other: Sequence[str]
    ) -> tuple[Fields, Fields]:
        """The outputs `own` at the sources, and `other` at the targets."""
        points = np.concatenate([problem.sources, targets])
        radius = _COINCIDENT * neighbours.longest_side(points)
        merged = neighbours.merged(points, radius)
        if not 0 < np.count_nonzero((merged != points).any(axis=1)) <= _FEW:
            # No pair is close, or so many that they are made equal, and fmmd skips them itself.
            sources, targets = np.split(merged, [len(problem.sources)])
            problem, radius = problem._replace(sources=sources), 0

        how = {"tolerance": self.eps}
        if np.array_equal(problem.sources, targets):
            fields = _beyond(radius, problem, targets, max(own, other, key=len), how)
            return {n: fields[n] for n in own}, {n: fields[n].copy() for n in other}
        return (
            _beyond(radius, problem, problem.sources, own, how),
            _beyond(radius, problem, targets, other, how),
        )


class Direct(NamedTuple):
    """Every pair is summed in float64, but for those that are closer than `thresh`."""

    thresh: float

    def __call__(
        self, problem: Problem, targets: NDArray[Any], own: Sequence[str], other: Sequence[str]
    ) -> tuple[Fields, Fields]:
        """The outputs `own` at the sources, and `other` at the targets."""
        return (
            _beyond(self.thresh, problem, problem.sources, own, _DIRECTLY),
            _beyond(self.thresh, problem, targets, other, _DIRECTLY),
        )
