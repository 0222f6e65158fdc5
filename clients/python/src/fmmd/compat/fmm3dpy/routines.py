"""fmm3dpy's routines. Each kernel has a fast and a direct one, which differ only in the method."""

from __future__ import annotations

import warnings
from typing import Any, Optional, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arguments import Densities, read_eps, read_points, read_thresh, read_zk
from .output import Output, output_of
from .sums import Direct, Fast, Fields, Problem

_Given = Optional[ArrayLike]
_Method = Union[Fast, Direct]

# A flag of n asks for the first n outputs.
_LEVELS = {
    "laplace": ("potential", "gradient", "hessian"),
    "helmholtz": ("potential", "gradient"),
    "stokes": ("velocity", "pressure", "velocity_gradient"),
}


def _nothing(cure: str) -> Output:
    """Where fmm3dpy prints or stays silent, this warns. It points at the routine's caller."""
    warnings.warn(f"nothing to compute; {cure}", stacklevel=4)
    return Output()


def _scalar(
    method: _Method,
    kernel: dict[str, Any],
    sources: ArrayLike,
    targets: _Given,
    charges: _Given,
    dipvec: _Given,
    pg: int,
    pgt: int,
    nd: int,
) -> Output:
    levels = _LEVELS[kernel["kernel"]]
    own, other = (levels[: int(flag)] if 0 < flag <= len(levels) else () for flag in (pg, pgt))
    if targets is None:
        other = ()
    if not (own or other):
        flags = "pg, or pgt with targets," if isinstance(method, Fast) else "pgt"
        return _nothing(f"set {flags} to a number from 1 to {len(levels)}")
    if charges is None and dipvec is None:
        return _nothing("give charges or dipvec")

    points = read_points("sources", sources)
    read = Densities(nd, len(points), complex if "wavenumber" in kernel else float)
    strengths: Fields = {}
    if charges is not None:
        strengths["charges"] = read.scalars("charges", charges)
    if dipvec is not None:
        strengths["dipoles"] = read.vectors("dipvec", dipvec)
    problem = Problem(kernel, points, strengths)
    at_sources, at_targets = method(problem, read_points("targets", targets), own, other)
    return output_of({"": at_sources, "targ": at_targets}, squeeze=nd == 1)


def _stokes_strengths(vectors: Fields) -> Fields:
    """FMM3D's singularities, each a pair of vectors (a, b), as stresslets and torques.

    Its stresslet is the matrix a bᵀ, and its rotlet the torque 2 b x a. Its doublet is the sum of
    the two, without the matrix's trace.
    """
    strengths = {"forces": vectors["stoklet"]} if "stoklet" in vectors else {}

    def add(name: str, values: NDArray[Any]) -> None:
        strengths[name] = strengths[name] + values if name in strengths else values

    if "strslet" in vectors:
        add("stresslets", vectors["strslet"][..., None] * vectors["strsvec"][..., None, :])
    if "rotlet" in vectors:
        add("torques", 2 * np.cross(vectors["rotvec"], vectors["rotlet"]))
    if "doublet" in vectors:
        a, b = vectors["doublet"], vectors["doubvec"]
        trace = (a * b).sum(axis=-1)[..., None, None]
        add("stresslets", a[..., None] * b[..., None, :] - trace / 3 * np.eye(3))
        add("torques", 2 * np.cross(b, a))
    return strengths


def _stokes(
    method: _Method,
    sources: ArrayLike,
    targets: _Given,
    ifppreg: int,
    ifppregtarg: int,
    nd: int,
    **singularities: _Given,
) -> Output:
    own, other = (_LEVELS["stokes"][: max(int(flag), 0)] for flag in (ifppreg, ifppregtarg))
    given = {name: values for name, values in singularities.items() if values is not None}
    if not (own or other):
        return _nothing("set ifppreg or ifppregtarg to a number from 1 to 3")
    if not given:
        return _nothing("give stoklet, strslet, rotlet or doublet")
    for strength, axis in ("strslet", "strsvec"), ("rotlet", "rotvec"), ("doublet", "doubvec"):
        if (strength in given) != (axis in given):
            return _nothing(f"give both {strength} and {axis}, or neither")

    points = read_points("sources", sources)
    read = Densities(nd, len(points), float)
    vectors = {name: read.vectors(name, values) for name, values in given.items()}
    problem = Problem({"kernel": "stokes"}, points, _stokes_strengths(vectors))
    at_sources, at_targets = method(problem, read_points("targets", targets), own, other)
    return output_of({"": at_sources, "targ": at_targets}, squeeze=False)


def _maxwell(
    method: _Method,
    zk: complex,
    sources: ArrayLike,
    targets: _Given,
    h_current: _Given,
    e_current: _Given,
    e_charge: _Given,
    flags: tuple[int, int, int],
    nd: int,
) -> Output:
    outputs = [name for name, flag in zip(("field", "curl", "divergence"), flags) if flag]
    if targets is None:
        return _nothing("give targets")
    if not outputs:
        return _nothing("set ifE, ifcurlE or ifdivE to 1")

    points = read_points("sources", sources)
    read = Densities(nd, len(points), complex)
    strengths: Fields = {}
    if h_current is not None:
        strengths["magnetic_currents"] = read.vectors("h_current", h_current)
    if e_current is not None:
        strengths["currents"] = read.vectors("e_current", e_current)
    if e_charge is not None:
        strengths["charges"] = read.scalars("e_charge", e_charge)
    strengths = strengths or {"charges": np.zeros((int(nd), len(points)))}
    problem = Problem({"kernel": "maxwell", "wavenumber": read_zk(zk)}, points, strengths)
    _, at_targets = method(problem, read_points("targets", targets), (), outputs)
    return output_of({"": at_targets}, squeeze=False)


def lfmm3d(
    *,
    eps: float,
    sources: ArrayLike,
    charges: _Given = None,
    dipvec: _Given = None,
    targets: _Given = None,
    pg: int = 0,
    pgt: int = 0,
    nd: int = 1,
) -> Output:
    """Charges and dipoles with the Green's function 1 / (4πr).

    A `pg` of 1 gives `pot` at the sources, 2 adds `grad`, and 3 adds `hess`. `pgt` does the same
    for `pottarg`, `gradtarg` and `hesstarg` at the targets.
    """
    kernel = {"kernel": "laplace"}
    return _scalar(Fast(read_eps(eps)), kernel, sources, targets, charges, dipvec, pg, pgt, nd)


def l3ddir(
    *,
    sources: ArrayLike,
    targets: ArrayLike,
    charges: _Given = None,
    dipvec: _Given = None,
    pgt: int = 0,
    nd: int = 1,
    thresh: float = 1e-16,
) -> Output:
    """lfmm3d's sum at the targets, done directly, without the pairs closer than `thresh`."""
    method, kernel = Direct(read_thresh(thresh)), {"kernel": "laplace"}
    out = _scalar(method, kernel, sources, targets, charges, dipvec, 0, pgt, nd)
    if nd == 1 and out.hesstarg is not None:  # In this one case, fmm3dpy keeps the axis of nd.
        out.gradtarg = out.gradtarg[None]
    return out


def hfmm3d(
    *,
    eps: float,
    zk: complex,
    sources: ArrayLike,
    charges: _Given = None,
    dipvec: _Given = None,
    targets: _Given = None,
    pg: int = 0,
    pgt: int = 0,
    nd: int = 1,
) -> Output:
    """Charges and dipoles with the Green's function exp(i zk r) / (4πr).

    A `pg` of 1 gives `pot` at the sources, and 2 adds `grad`. `pgt` does the same for `pottarg`
    and `gradtarg` at the targets.
    """
    kernel = {"kernel": "helmholtz", "wavenumber": read_zk(zk)}
    return _scalar(Fast(read_eps(eps)), kernel, sources, targets, charges, dipvec, pg, pgt, nd)


def h3ddir(
    *,
    zk: complex,
    sources: ArrayLike,
    targets: ArrayLike,
    charges: _Given = None,
    dipvec: _Given = None,
    pgt: int = 0,
    nd: int = 1,
    thresh: float = 1e-16,
) -> Output:
    """hfmm3d's sum at the targets, done directly, without the pairs closer than `thresh`."""
    method, kernel = Direct(read_thresh(thresh)), {"kernel": "helmholtz", "wavenumber": read_zk(zk)}
    return _scalar(method, kernel, sources, targets, charges, dipvec, 0, pgt, nd)


def stfmm3d(
    *,
    eps: float,
    sources: ArrayLike,
    stoklet: _Given = None,
    strslet: _Given = None,
    strsvec: _Given = None,
    rotlet: _Given = None,
    rotvec: _Given = None,
    doublet: _Given = None,
    doubvec: _Given = None,
    targets: _Given = None,
    ifppreg: int = 0,
    ifppregtarg: int = 0,
    nd: int = 1,
) -> Output:
    """Stokes flow. Stresslets, rotlets and doublets each need a strength and an orientation.

    An `ifppreg` of 1 gives the velocity `pot` at the sources, 2 adds the pressure `pre`, and 3 adds
    `grad`, whose [d, j, i, m] is ∂uᵢ/∂xⱼ. `ifppregtarg` does the same for `pottarg`, `pretarg` and
    `gradtarg`. Results have the axis of `nd` even if it is 1.
    """
    return _stokes(
        Fast(read_eps(eps)),
        sources,
        targets,
        ifppreg,
        ifppregtarg,
        nd,
        stoklet=stoklet,
        strslet=strslet,
        strsvec=strsvec,
        rotlet=rotlet,
        rotvec=rotvec,
        doublet=doublet,
        doubvec=doubvec,
    )


def st3ddir(
    *,
    eps: float | None = None,
    sources: ArrayLike,
    stoklet: _Given = None,
    strslet: _Given = None,
    strsvec: _Given = None,
    rotlet: _Given = None,
    rotvec: _Given = None,
    doublet: _Given = None,
    doubvec: _Given = None,
    targets: _Given = None,
    ifppreg: int = 0,
    ifppregtarg: int = 0,
    nd: int = 1,
    thresh: float = 1e-16,
) -> Output:
    """stfmm3d's sum, done directly, without the pairs closer than `thresh`. `eps` has no effect."""
    return _stokes(
        Direct(read_thresh(thresh)),
        sources,
        targets,
        ifppreg,
        ifppregtarg,
        nd,
        stoklet=stoklet,
        strslet=strslet,
        strsvec=strsvec,
        rotlet=rotlet,
        rotvec=rotvec,
        doublet=doublet,
        doubvec=doubvec,
    )


def emfmm3d(
    *,
    eps: float,
    zk: complex,
    sources: ArrayLike,
    h_current: _Given = None,
    e_current: _Given = None,
    e_charge: _Given = None,
    targets: _Given = None,
    ifE: int = 0,
    ifcurlE: int = 0,
    ifdivE: int = 0,
    nd: int = 1,
) -> Output:
    """E = curl S[h_current] + S[e_current] + grad S[e_charge], with S the sum of hfmm3d's charges.

    The flags ask for `E`, `curlE` and `divE`, all at the targets. Results have the axis of `nd`
    even if it is 1.
    """
    method, flags = Fast(read_eps(eps)), (ifE, ifcurlE, ifdivE)
    return _maxwell(method, zk, sources, targets, h_current, e_current, e_charge, flags, nd)


def em3ddir(
    *,
    eps: float | None = None,
    zk: complex,
    sources: ArrayLike,
    h_current: _Given = None,
    e_current: _Given = None,
    e_charge: _Given = None,
    targets: _Given = None,
    ifE: int = 0,
    ifcurlE: int = 0,
    ifdivE: int = 0,
    nd: int = 1,
    thresh: float = 1e-16,
) -> Output:
    """emfmm3d's sum, done directly, without the pairs closer than `thresh`. `eps` has no effect."""
    method, flags = Direct(read_thresh(thresh)), (ifE, ifcurlE, ifdivE)
    return _maxwell(method, zk, sources, targets, h_current, e_current, e_charge, flags, nd)
