"""A plan as its user sees it, wherever it is kept."""

from __future__ import annotations

import abc
import contextlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .adjoint import Fields, transpose
from .errors import Error, UnknownPlanError
from .fields import STRENGTHS, Strengths
from .request import Request
from .result import Result, warn_if_missed

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator
    from typing_extensions import Unpack


class Handle(abc.ABC):
    """What differs between a plan in this process and one on a daemon."""

    description: dict[str, Any]
    has_targets: bool  # If not, the targets are the sources.

    @abc.abstractmethod
    def apply(self, request: Request) -> dict[str, Any]:
        """The document with which the API answers an apply."""

    @abc.abstractmethod
    def delete(self) -> None:
        """Frees the plan. A later apply makes it again."""

    @abc.abstractmethod
    def shapes(self) -> Mapping[str, Sequence[int]]:
        """The shape of each input and output at one point."""

    @abc.abstractmethod
    def reversed(self, inputs: Sequence[str], outputs: Sequence[str]) -> Handle:
        """A plan from the targets to the sources, with these fields and the same other options."""


class Plan:
    """One fixed operator, from `fmmd.plan` or `Client.plan`. Threads may share it.

    The end of a `with` block deletes it. Otherwise a plan in this process goes with the last
    reference to it, and one on a daemon stays there for later programs.
    """

    def __init__(self, handle: Handle) -> None:
        self._handle = handle
        self._reversed: dict[tuple[frozenset[str], frozenset[str]], Handle] = {}

    @property
    def description(self) -> dict[str, Any]:
        """Its sizes and parameters, as the HTTP API gives them."""
        return self._handle.description

    @property
    def id(self) -> str:
        """A hash of its points and options, which is the same on every daemon."""
        return str(self.description["id"])

    @property
    def linear(self) -> bool:
        """Whether applies are linear to 1e-13, as they are with `precision="float64"`."""
        return bool(self.description.get("linear"))  # An older daemon does not say.

    @property
    def periodic_axes(self) -> int:
        """The number of lattice vectors in its cell, or 0 in free space."""
        return int(self.description.get("periodic_axes", 0))  # An older daemon has no cells.

    def __repr__(self) -> str:
        plan = self.description
        return (
            f"<fmmd.Plan: {plan['kernel']}, from {', '.join(plan['inputs'])} at "
            f"{plan['n_sources']} sources to {', '.join(plan['outputs'])} at "
            f"{plan['n_targets']} targets>"
        )

    def __enter__(self) -> Plan:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        # If the block raised, a failure to delete must not hide that exception.
        with contextlib.suppress(Error if kind else UnknownPlanError):
            self.delete()

    def delete(self) -> None:
        """Frees its memory, and on a daemon its file. It stays usable, by making itself again."""
        for handle in (self._handle, *self._reversed.values()):
            handle.delete()

    def apply(
        self,
        charges: ArrayLike | None = None,
        *,
        outputs: Sequence[str] | None = None,
        verify: int = 0,
        refine: bool | None = None,
        estimate: bool | None = None,
        **strengths: Unpack[Strengths],
    ) -> Result:
        """One sum of the plan's inputs. With a leading axis, they are that many right-hand sides.

        Its error is estimated, unless `estimate=False`, and a miss raises the warning
        ToleranceWarning. `refine=True` repeats the sum with more accurate operators until it meets
        the tolerance, and leaves the plan as it is. In a periodic cell, strengths with a net total
        are refined by default, unless the plan has `precision="float64"`; `refine=False` keeps the
        first sum.
        """
        for name in strengths:
            if name not in STRENGTHS:
                raise TypeError(
                    f"apply() got an unexpected keyword argument {name!r}; "
                    f"the plan's inputs are {', '.join(self.description['inputs'])}"
                )
        fields = {"outputs": outputs, "verify": verify, "refine": refine, "estimate": estimate}
        request = Request.of({"charges": charges, **strengths, **fields})
        return warn_if_missed(Result(self._handle.apply(request)), bool(refine))

    def as_linear_operator(self) -> LinearOperator:
        """The plan for SciPy's solvers: from its inputs end to end, to its outputs likewise.

        The order is that of a raw body, so Maxwell's is currents, magnetic currents and charges.

        Make the plan with `precision="float64"`. From a tolerance of 1e-6 up, a default plan works
        in float32, and is linear only to about 3e-7. GMRES then stalls, or reports a residual that
        it has not reached. `linear` tells which kind a plan is.

        The adjoint is a sum from the targets back to the sources, to the same tolerance. Where it
        needs a plan of its own, its first product makes one.

        Products skip the estimate of their error, so they never warn. To check the solution, give
        it to `apply`.
        """
        from .linear import linear_operator  # Only this needs SciPy.

        return linear_operator(
            self.description,
            self._handle.shapes(),
            lambda strengths: _unchecked_sum(self._handle, strengths),
            lambda weights: transpose(self.description, weights, self._sum_backward),
        )

    def _sum_backward(self, strengths: Fields, outputs: Sequence[str]) -> Fields:
        own = frozenset(self.description["inputs"]), frozenset(self.description["outputs"])
        wanted = frozenset(strengths), frozenset(outputs)
        if wanted == own and not self._handle.has_targets:
            return _unchecked_sum(self._handle, strengths)
        if wanted not in self._reversed:
            self._reversed[wanted] = self._handle.reversed(list(strengths), list(outputs))
        return _unchecked_sum(self._reversed[wanted], strengths)


def _unchecked_sum(handle: Handle, strengths: Fields) -> Fields:
    # A daemon whose descriptions lack `linear` makes no check, and refuses the field.
    estimate = False if "linear" in handle.description else None
    return Result(handle.apply(Request.of({**strengths, "estimate": estimate}))).outputs
