"""Bempp on fmmd: sound scattered by a soft sphere, against Bempp's own dense matrix.

Usage: bempp_sphere.py [REFINEMENTS]

It needs `pip install bempp-cl`. The sphere has 8 * 4^REFINEMENTS triangles. Most of a small run is
Numba compiling Bempp.
"""

import sys

import bempp_cl.api as bempp
import fmmd.compat.exafmm
import numpy as np
from bempp_cl.api.operators.boundary import helmholtz

WAVENUMBER = 2.5


def main(refinements: int) -> None:
    fmmd.compat.exafmm.install()  # Nothing else in this program is about fmmd.

    grid = bempp.shapes.regular_sphere(refinements)
    space = bempp.function_space(grid, "DP", 0)
    incident = np.exp(1j * WAVENUMBER * grid.centroids[:, 0])
    data = bempp.GridFunction(space, coefficients=-incident)

    densities = {}
    for assembler in ("fmm", "dense"):
        layer = helmholtz.single_layer(space, space, space, WAVENUMBER, assembler=assembler)
        density, failed, steps = bempp.linalg.gmres(
            layer, data, tol=1e-10, restart=200, return_iteration_count=True
        )
        if failed:
            sys.exit("GMRES did not converge")
        densities[assembler] = density
        print(f"{assembler}: {steps} iterations for {space.global_dof_count} unknowns")
    difference = (densities["fmm"] - densities["dense"]).l2_norm() / densities["dense"].l2_norm()
    print(f"relative difference {difference:.1e}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 4)
