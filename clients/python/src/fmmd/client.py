"""Sums and plans on a daemon."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import urllib.parse
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from . import frame
from .errors import Error, InvalidError, UnknownPlanError
from .fields import STRENGTHS, Options, OptionsAndStrengths, Strengths
from .result import Result, warn_if_missed
from .transport import Transport

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator
    from typing_extensions import Unpack


def _encode(fields: Mapping[str, Any], arrays: Mapping[str, ArrayLike | None]) -> list[memoryview]:
    """A frame with plan fields. The cell goes among the arrays, without rows for free axes."""
    cell = fields.get("cell")
    if cell is not None:
        cell = frame.as_array("cell", cell)
        if cell.ndim == 0:
            raise InvalidError("cell is one number; for a cube, give three lengths", field="cell")
        if cell.shape == (3, 3) and cell.any():  # The daemon refuses one that is all zeros.
            cell = cell[cell.any(axis=1)]
    return frame.encode({**fields, "cell": None}, {**arrays, "cell": cell})


def _document(body: bytearray) -> dict[str, Any]:
    try:
        return dict(json.loads(body))
    except (ValueError, TypeError) as cause:
        raise Error("the reply is not JSON; check that the URL is that of an fmmd") from cause


class Client:
    """A daemon at http://HOST:PORT, https://HOST:PORT or unix:PATH. Threads may share it.

    The URL, the token and the file of certificate authorities default to the variables FMMD_URL,
    FMMD_TOKEN and FMMD_CA_FILE. `timeout` is how long the daemon may stay silent. `retry_seconds`
    is how long to wait for one that is busy, or has answered before and is gone.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        token: str | None = None,
        ca_file: str | os.PathLike[str] | None = None,
        timeout: float = 900,
        retry_seconds: float = 30,
    ) -> None:
        self.url = url or os.environ.get("FMMD_URL") or "http://127.0.0.1:8642"
        token = os.environ.get("FMMD_TOKEN") if token is None else token
        authorities = os.fspath(ca_file or os.environ.get("FMMD_CA_FILE") or "") or None
        self._transport = Transport(self.url, token, authorities, timeout, retry_seconds)

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the connections. A later request opens one again."""
        self._transport.close()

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
        fields: dict[str, Any] = dict(keywords, verify=verify, refine=refine, estimate=estimate)
        arrays = {"sources": sources, "targets": targets, "charges": charges}
        arrays.update({name: fields.pop(name, None) for name in STRENGTHS})
        reply = self._transport.send("POST", "/v1/evaluate", _encode(fields, arrays))
        return warn_if_missed(Result(frame.decode(reply)), refine is None or refine)

    def plan(
        self, sources: ArrayLike, targets: ArrayLike | None = None, **options: Unpack[Options]
    ) -> Plan:
        """Prepares many sums over the same points, which it copies.

        For a Krylov solver, pass `precision="float64"`; Plan.as_linear_operator says why.
        """
        creation = b"".join(_encode(options, {"sources": sources, "targets": targets}))
        return Plan(self, creation, is_symmetric=targets is None)

    def info(self) -> dict[str, Any]:
        return _document(self._transport.send("GET", "/v1/info"))

    def plans(self) -> list[dict[str, Any]]:
        """The descriptions of the daemon's plans. A long list is fetched in pages, by id."""
        size = 1000

        def fetch(**query: str) -> dict[str, Any]:
            route = "/v1/plans?" + urllib.parse.urlencode({"limit": size, **query})
            return _document(self._transport.send("GET", route))

        page = fetch(order="recent")
        if page.get("total", 0) > size:  # A daemon without pages gives all plans, and no total.
            page = fetch()
        plans = list(page["plans"])
        while "next" in page:
            page = fetch(after=page["next"])
            plans += page["plans"]
        return plans

    def delete(self, plan_id: str) -> None:
        self._transport.send("DELETE", "/v1/plans/" + urllib.parse.quote(plan_id, safe=""))


class Plan:
    """One fixed operator, from Client.plan. It creates itself again if the daemon has lost it.

    The end of a `with` block deletes it from the daemon. Otherwise it stays for later programs.
    """

    def __init__(self, client: Client, creation: bytes, is_symmetric: bool) -> None:
        self._client, self._creation, self._is_symmetric = client, creation, is_symmetric
        self.description = self._create()
        self.id: str = self.description["id"]

    def _create(self) -> dict[str, Any]:
        return _document(
            self._client._transport.send("POST", "/v1/plans", [memoryview(self._creation)])
        )

    @property
    def linear(self) -> bool:
        """Whether applies are linear to 1e-13, as they are with `precision="float64"`."""
        return bool(self.description.get("linear"))  # An older daemon does not say.

    @property
    def periodic_axes(self) -> int:
        """The number of lattice vectors in its cell, or 0 in free space."""
        return int(self.description.get("periodic_axes", 0))  # An older daemon has no cells.

    def __enter__(self) -> Plan:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        # If the block raised, a failure to delete must not hide that exception.
        with contextlib.suppress(Error if kind else UnknownPlanError):
            self.delete()

    def delete(self) -> None:
        """Removes the plan from the daemon's memory and disk. It stays usable."""
        with contextlib.suppress(UnknownPlanError):
            self._client.delete(self.id)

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
        arrays: dict[str, Any] = {"charges": charges, **strengths}
        pieces = frame.encode(
            {"outputs": outputs, "verify": verify, "refine": refine, "estimate": estimate}, arrays
        )
        return warn_if_missed(self._send_or_recreate(pieces), bool(refine))

    def _send_or_recreate(self, pieces: list[memoryview]) -> Result:
        for _ in range(3):  # Another client may delete it again before it is used.
            with contextlib.suppress(UnknownPlanError):
                return self._send(pieces)
            self.description = self._create()
            self.id = self.description["id"]
        return self._send(pieces)

    def _send(self, pieces: list[memoryview]) -> Result:
        return Result(
            frame.decode(self._client._transport.send("POST", f"/v1/plans/{self.id}/apply", pieces))
        )

    def as_linear_operator(self) -> LinearOperator:
        """The plan for SciPy's solvers: from its inputs end to end, to its outputs likewise.

        The order is that of a raw body, so Maxwell's is currents, magnetic currents and charges.

        Make the plan with `precision="float64"`. From a tolerance of 1e-6 up, a default plan works
        in float32, and is linear only to about 3e-7. GMRES then stalls, or reports a residual that
        it has not reached. `linear` tells which kind a plan is.

        Products skip the estimate of their error, so they never warn. To check the solution, give
        it to `apply`.
        """
        from .linear import linear_operator  # Only this needs SciPy.

        # A daemon whose descriptions lack `linear` makes no check, and refuses the field.
        estimate = False if "linear" in self.description else None
        apply = functools.partial(self.apply, estimate=estimate)
        return linear_operator(apply, self.description, self._client.info(), self._is_symmetric)
