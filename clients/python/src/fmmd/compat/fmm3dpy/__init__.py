"""The functions of fmm3dpy 2.1, with its arguments, shapes and attributes.

    from fmmd.compat import fmm3dpy
    out = fmm3dpy.lfmm3d(eps=1e-6, sources=sources, charges=charges, pg=2)

Points are (3, n). Strengths are (n) or (3, n), with an axis of `nd` densities in front if nd > 1.
Each attribute of the Output meets `eps` on its own, which is held between 1e-12 and 1e-1.
"""

from .output import Output, comperr
from .routines import em3ddir, emfmm3d, h3ddir, hfmm3d, l3ddir, lfmm3d, st3ddir, stfmm3d

__all__ = [
    "Output",
    "comperr",
    "em3ddir",
    "emfmm3d",
    "h3ddir",
    "hfmm3d",
    "l3ddir",
    "lfmm3d",
    "st3ddir",
    "stfmm3d",
]
