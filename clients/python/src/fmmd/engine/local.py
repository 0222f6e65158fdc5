"""Sums and plans in this process."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..evaluator import Evaluator
from ..plans import Handle
from ..request import Request
from .checks import Apply, Points, check_names, read_apply, read_points
from .identity import plan_id
from .library import library
from .native import NativePlan
from .options import Options


def _id_of(options: Options, points: Points) -> str:
    return plan_id(options.as_fields(), points.sources, points.targets)


def _answer(plan: NativePlan, identity: str, apply: Apply, *, is_new: bool) -> dict[str, Any]:
    document = plan.run(apply)
    document["plan"] = plan.describe(identity, is_new=is_new)
    document["seconds"] = {"queue": 0.0, "plan": is_new * plan.seconds, **document["seconds"]}
    return document


class _LocalPlan(Handle):
    """It holds either the engine's plan or, once deleted or pickled, the points for a new one."""

    def __init__(self, options: Options, points: Points) -> None:
        self._options, self.has_targets = options, points.targets is not None
        plan = NativePlan(options, points)
        self._held: NativePlan | Points = plan
        self.description = plan.describe(_id_of(options, points), is_new=True)

    def _points(self) -> Points:
        held = self._held
        return held if isinstance(held, Points) else held.points()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_held": self._points()}

    def apply(self, request: Request) -> dict[str, Any]:
        apply = read_apply(request, self._options, self.description["n_sources"])
        held = self._held
        plan = self._held = NativePlan(self._options, held) if isinstance(held, Points) else held
        return _answer(plan, self.description["id"], apply, is_new=plan is not held)

    def delete(self) -> None:
        self._held = self._points()

    def shapes(self) -> Mapping[str, Sequence[int]]:
        return library().shapes

    def reversed(self, inputs: Sequence[str], outputs: Sequence[str]) -> Handle:
        fields = self._options.as_fields() | {"inputs": inputs, "outputs": outputs}
        points = self._points()
        if points.targets is not None:
            points = points._replace(sources=points.targets, targets=points.sources)
        return _LocalPlan(Options(Request.of(fields)), points)


class InProcess(Evaluator):
    """The engine of this process. `fmmd.evaluate` and `fmmd.plan` are its methods."""

    def _evaluate(self, request: Request) -> dict[str, Any]:
        check_names(request, has_strengths=True)
        options, points = Options(request), read_points(request)
        apply = read_apply(request, options, len(points.sources))
        # A one-shot sum need not be a fixed linear operator, so by default it refines. That takes
        # the place of its plan's test of itself.
        refines = apply.refine is not False and apply.estimate and not options["order"].any()
        plan = NativePlan(options, points, is_one_shot=refines)
        apply = apply._replace(refine=True) if refines else apply
        return _answer(plan, _id_of(options, points), apply, is_new=True)

    def _prepare(self, request: Request) -> Handle:
        check_names(request, has_strengths=False)
        return _LocalPlan(Options(request), read_points(request))


def free_memory() -> None:
    """Frees what the engine keeps for later sums: workspaces, and operators that no plan uses."""
    if library.cache_info().currsize:
        library().short_calls.fmmd_bridge_trim(library().engine, 0)
