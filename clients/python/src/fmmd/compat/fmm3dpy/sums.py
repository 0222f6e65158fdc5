"""A sum at the sources and at targets, as FMM3D's fast and direct routines define it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import ToleranceError, TooLargeError
from ...request import Request
from ...result import Result
from ..conversions import nearest_tolerance
from ..place import evaluator
from . import neighbours

Fields = dict[str, NDArray[Any]]  # Each is [nd, points, ...].

_COINCIDENT = 2.0**-51  # FMM3D's fast routines skip pairs within this share of their box's side.
_ESTIMATE_MARGIN = 2.25  # The engine's own bound on error / estimate, for its smallest sample.
_BLOCK = 32  # Crowded targets that are summed together.


class Problem(NamedTuple):
    """The sum without its targets. `kernel` holds the plan fields that choose it."""

    kernel: dict[str, Any]
    sources: NDArray[Any]
    strengths: Fields

    def keywords(self, targets: NDArray[Any] | None, outputs: Sequence[str]) -> dict[str, Any]:
        places = {"sources": self.sources, "targets": targets}
        return {**self.kernel, **places, **self.strengths, "outputs": outputs}

    def at(self, targets: NDArray[Any] | None, outputs: Sequence[str], **how: Any) -> Fields:
        return (
            evaluator().evaluate(**self.keywords(targets, outputs), **how).outputs
            if outputs
            else {}
        )

    def only(self, chosen: NDArray[Any]) -> Problem:
        strengths = {name: values[:, chosen] for name, values in self.strengths.items()}
        return Problem(self.kernel, self.sources[chosen], strengths)


def _norms(values: NDArray[Any]) -> NDArray[Any]:
    """One for each density."""
    return np.array([np.linalg.norm(density) for density in values])


def _shared(
    problem: Problem, targets: NDArray[Any], outputs: Sequence[str], eps: float
) -> list[Fields]:
    """The fields at the sources and at the targets from one sum. A part in doubt is left empty.

    The sum's tolerance is relative to both parts together, and all of its error might lie in the
    fainter one. So it is asked for eps / 2, and a part is kept if it could bear that whole error.
    """
    tolerance, count = nearest_tolerance(eps / 2), len(problem.sources)
    keywords = problem.keywords(np.concatenate([problem.sources, targets]), outputs)
    try:  # Not by evaluate(), which would warn of missing a tolerance that nobody asked for.
        whole = Result(evaluator()._evaluate(Request.of({**keywords, "tolerance": tolerance})))
    except (ToleranceError, TooLargeError):  # Each part may still be within the limits.
        return [{}, {}]

    promised = tolerance if whole.tolerance_met else np.inf
    errors = {
        name: min(promised, _ESTIMATE_MARGIN * whole.estimated_error[name]) * _norms(whole[name])
        for name in outputs
    }
    parts = [
        {name: whole[name][:, rows] for name in outputs}
        for rows in (slice(count), slice(count, None))
    ]
    return [
        part if all((errors[name] <= eps * _norms(part[name])).all() for name in outputs) else {}
        for part in parts
    ]


class Fast(NamedTuple):
    """Each output, of each density, meets `eps` at the sources and again at the targets."""

    eps: float

    def __call__(
        self, problem: Problem, targets: NDArray[Any], own: Sequence[str], other: Sequence[str]
    ) -> tuple[Fields, Fields]:
        """The outputs `own` at the sources, and `other` at the targets."""
        points = neighbours.merged(np.concatenate([problem.sources, targets]), _COINCIDENT)
        sources, targets = np.split(points, [len(problem.sources)])
        problem = problem._replace(sources=sources)

        if np.array_equal(sources, targets):
            fields = problem.at(None, max(own, other, key=len), tolerance=self.eps)
            return (
                {name: fields[name] for name in own},
                {name: fields[name].copy() for name in other},
            )
        at_sources: Fields = {}
        at_targets: Fields = {}
        if own == other and len(targets):
            at_sources, at_targets = _shared(problem, targets, own, self.eps)
        return (
            at_sources or problem.at(None, own, tolerance=self.eps),
            at_targets or problem.at(targets, other, tolerance=self.eps),
        )


class Direct(NamedTuple):
    """Every pair is summed in float64, but for those that are closer than `thresh`."""

    thresh: float

    def __call__(
        self, problem: Problem, targets: NDArray[Any], own: Sequence[str], other: Sequence[str]
    ) -> tuple[Fields, Fields]:
        """The outputs `own` at the sources, and `other` at the targets."""
        return self._at(problem, problem.sources, own), self._at(problem, targets, other)

    def _at(self, problem: Problem, targets: NDArray[Any], outputs: Sequence[str]) -> Fields:
        if not outputs:
            return {}
        crowded = neighbours.crowded(problem.sources, targets, self.thresh)
        if not len(crowded):
            return _every_pair(problem, targets, outputs)

        clear = np.delete(np.arange(len(targets)), crowded)
        blocks = np.split(crowded, range(_BLOCK, len(crowded), _BLOCK))
        pieces = [_every_pair(problem, targets[clear], outputs)]
        pieces += [self._at_crowded(problem, targets[block], outputs) for block in blocks]
        order = np.argsort(np.concatenate([clear, crowded]))
        return {name: np.hstack([piece[name] for piece in pieces])[:, order] for name in outputs}

    def _at_crowded(
        self, problem: Problem, targets: NDArray[Any], outputs: Sequence[str]
    ) -> Fields:
        """The sources far from all these targets take one sum. The rest go target by target."""
        is_far = neighbours.distances(targets[:, None], problem.sources) >= self.thresh
        far_from_all = np.logical_and.reduce(is_far)
        fields = _every_pair(problem.only(far_from_all), targets, outputs)
        for row, remaining in enumerate(is_far & ~far_from_all):
            rest = _every_pair(problem.only(remaining), targets[row : row + 1], outputs)
            for name, values in rest.items():
                fields[name][:, row] += values[:, 0]
        return fields


def _every_pair(problem: Problem, targets: NDArray[Any], outputs: Sequence[str]) -> Fields:
    return problem.at(targets, outputs, method="direct", estimate=False)
