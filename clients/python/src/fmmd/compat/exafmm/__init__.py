"""ExaFMM-t's Python modules, as Bempp uses them.

    import fmmd.compat.exafmm
    fmmd.compat.exafmm.install()

After that, an operator of Bempp with `assembler="fmm"` runs on fmmd.
"""

import sys

from . import helmholtz, laplace, modified_helmholtz

__all__ = ["helmholtz", "install", "laplace", "modified_helmholtz"]


def install() -> None:
    """Makes `import exafmm` give this package from now on, even if ExaFMM-t is installed."""
    sys.modules["exafmm"] = sys.modules[__name__]
    for module in (laplace, helmholtz, modified_helmholtz):
        sys.modules["exafmm" + module.__name__.removeprefix(__name__)] = module
