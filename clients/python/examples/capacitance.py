"""The capacitance of a sphere by GMRES, with fmmd as the matrix.

Usage: capacitance.py [POINTS]

A conductor has the same potential all over its surface. Each point stands for an equal patch of the
surface, and the unknowns are the charges on the patches.
"""

import sys

import fmmd
import numpy as np
from scipy.sparse import identity
from scipy.sparse.linalg import aslinearoperator, gmres


def main(count: int) -> None:
    height = 1 - (2 * np.arange(count) + 1) / count
    angle = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    radius = np.sqrt(1 - height**2)
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])

    # The sum skips a point's own patch. A disc of radius a adds 1 / (2 pi a) for a unit charge.
    own = 1 / (2 * np.pi * np.sqrt(4 / count))
    residuals: list[float] = []
    # GMRES needs a linear operator. A default plan may work in float32, and is then linear only to
    # about 3e-7, where the solver would stall.
    with fmmd.plan(points, tolerance=1e-6, precision="float64") as plan:
        matrix = plan.as_linear_operator() + own * aslinearoperator(identity(count))
        charges, failed = gmres(
            matrix, np.ones(count), rtol=1e-5, callback=residuals.append, callback_type="pr_norm"
        )
    if failed:
        sys.exit("GMRES did not converge")
    print(f"{len(residuals)} iterations")
    print(f"capacitance {charges.sum():.5f}, exact {4 * np.pi:.5f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
