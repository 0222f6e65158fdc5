"""The interfaces of other libraries, so that their programs run on fmmd unchanged.

    from fmmd.compat import fmm3dpy    # in place of `import fmm3dpy`
    fmmd.compat.exafmm.install()       # before Bempp assembles an operator

Sums run on the daemon at FMMD_URL if that variable is set, and otherwise in this process.
"""

from . import exafmm, fmm3dpy

__all__ = ["exafmm", "fmm3dpy"]
