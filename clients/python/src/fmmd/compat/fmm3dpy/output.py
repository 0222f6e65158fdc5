"""Results under fmm3dpy's names, and in its layout."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ATTRIBUTES = {
    "potential": "pot",
    "gradient": "grad",
    "hessian": "hess",
    "velocity": "pot",
    "pressure": "pre",
    "velocity_gradient": "grad",
    "field": "E",
    "curl": "curlE",
    "divergence": "divE",
}


class Output:
    """Each field is an array if it was asked for, and otherwise None.

    `ier` is always 0, since a failure raises an exception.
    """

    pot: Any = None
    grad: Any = None
    hess: Any = None
    pre: Any = None
    pottarg: Any = None
    gradtarg: Any = None
    hesstarg: Any = None
    pretarg: Any = None
    E: Any = None
    curlE: Any = None
    divE: Any = None
    Etarg: Any = None
    curlEtarg: Any = None
    divEtarg: Any = None
    ier: int = 0


def output_of(by_suffix: Mapping[str, Mapping[str, NDArray[Any]]], *, squeeze: bool) -> Output:
    """From fmmd's [nd, n, i, j] to Fortran's (nd, j, i, n). `squeeze` drops the axis of nd."""
    out = Output()
    for suffix, fields in by_suffix.items():
        for name, values in fields.items():
            turned = np.asfortranarray(np.moveaxis(values, 0, -1).T)
            setattr(out, _ATTRIBUTES[name] + suffix, turned[0] if squeeze else turned)
    return out


def comperr(
    *, ntest: int, out: Output, outex: Output, pg: int = 0, pgt: int = 0, nd: int = 1
) -> float:
    """The relative error of `out` at the first `ntest` points, with all fields in one norm.

    `pg` and `pgt` choose the fields, as in lfmm3d. The arrays' shapes make `nd` needless.
    """
    levels = "pot", "grad", "hess"
    names = [*levels[:pg], *(name + "targ" for name in levels[:pgt])]
    computed, exact = (
        np.concatenate([getattr(fields, name)[..., :ntest].ravel() for name in names])
        for fields in (out, outex)
    )
    return float(np.linalg.norm(computed - exact) / np.linalg.norm(exact))
