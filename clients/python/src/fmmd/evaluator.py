"""The two calls that start from points. They are the same in this process and on a daemon."""

from __future__ import annotations

import abc
import warnings
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .fields import Options, OptionsAndStrengths
from .plans import Handle, Plan
from .request import Request
from .result import Result, warn_if_missed

if TYPE_CHECKING:
    from typing_extensions import Unpack

_PARAMETERS = {"yukawa": "screening", "helmholtz": "wavenumber", "maxwell": "wavenumber"}


def _warn_if_parameter_is_missing(request: Request) -> Request:
    """Call this straight from a public method, so that the warning points at that one's caller."""
    kernel = str(request.fields.get("kernel"))
    parameter = _PARAMETERS.get(kernel)
    if parameter and parameter not in request.fields:
        warnings.warn(
            f"the {kernel} kernel has no {parameter}, so it has Laplace's Green's function; "
            f"pass one, or {parameter}=0 if that is what you mean",
            stacklevel=3,
        )
    return request


class Evaluator(abc.ABC):
    """A place where sums are computed."""

    @abc.abstractmethod
    def _evaluate(self, request: Request) -> dict[str, Any]:
        """The document with which POST /v1/evaluate answers."""

    @abc.abstractmethod
    def _prepare(self, request: Request) -> Handle: ...

    def evaluate(
        self,
        sources: ArrayLike,
        charges: ArrayLike | None = None,
        *,
        targets: ArrayLike | None = None,
        verify: int = 0,
        refine: bool | None = None,
        estimate: bool | None = None,
        **keywords: Unpack[OptionsAndStrengths],
    ) -> Result:
        """One sum, for points that are used once. The keywords are Options and Strengths.

        Its error is estimated, and the sum is repeated with more accurate operators until it meets
        the tolerance. `refine=False` keeps the first sum, and `estimate=False` skips the check as
        well. A miss raises the warning ToleranceWarning. `verify` measures the error on a sample.
        """
        checks = {"verify": verify, "refine": refine, "estimate": estimate}
        arrays = {"sources": sources, "targets": targets, "charges": charges}
        request = _warn_if_parameter_is_missing(Request.of({**arrays, **keywords, **checks}))
        return warn_if_missed(Result(self._evaluate(request)), refine is None or refine)

    def plan(
        self, sources: ArrayLike, targets: ArrayLike | None = None, **options: Unpack[Options]
    ) -> Plan:
        """Prepares many sums over the same points. Later changes to their arrays do not reach it.

        For a Krylov solver, pass `precision="float64"`; Plan.as_linear_operator says why.
        """
        request = Request.of({"sources": sources, "targets": targets, **options})
        return Plan(self._prepare(_warn_if_parameter_is_missing(request)))
