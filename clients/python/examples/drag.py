"""The drag on a sphere in Stokes flow, from a boundary-integral equation of the second kind.

Usage: drag.py [POINTS]

The flow is a double layer on the surface. That alone carries no net force or torque, so a point
force and a point torque at the centre complete it. They are the moments of the layer's density.
"""

import sys
from typing import Any

import fmmd
import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, gmres

RADIUS, VISCOSITY, VELOCITY = 0.5, 2.0, np.array([3.0, 0, 0])


def drag(points: NDArray[Any], areas: NDArray[Any]) -> NDArray[Any]:
    """The force on the fluid from a body around the origin. `areas` are outward area vectors."""
    sizes = np.linalg.norm(areas, axis=1)
    # GMRES needs a linear operator, which a plan is with float64.
    surface = fmmd.plan(
        points, kernel="stokes", inputs=["stresslets"], tolerance=1e-4, precision="float64"
    )
    centre = fmmd.plan(
        [[0, 0, 0]], points, kernel="stokes", inputs=["forces", "torques"], method="direct"
    )

    def layer(density: NDArray[Any]) -> NDArray[Any]:
        stresslets = density[..., :, None] * areas[:, None, :]
        return surface.apply(stresslets=stresslets, estimate=False).velocity

    # A constant density gives no flow outside. Subtracting each point's own density therefore
    # changes nothing there, and removes the singularity. These are three right-hand sides.
    constants = layer(np.eye(3)[:, None, :])

    def flow(unknowns: NDArray[Any]) -> NDArray[Any]:
        density = unknowns.reshape(-1, 3)
        force, torque = sizes @ density / RADIUS, sizes @ np.cross(points, density) / RADIUS
        velocity = layer(density) - np.einsum("kni,nk->ni", constants, density)
        return np.ravel(velocity + centre.apply(forces=[force], torques=[torque]).velocity)

    matrix = LinearOperator((points.size, points.size), flow, dtype=float)
    density, failed = gmres(matrix, np.tile(VELOCITY, len(points)), rtol=1e-4, maxiter=3)
    if failed:
        sys.exit("GMRES did not converge")
    # The kernel has a viscosity of 1, so its forces are in units of the true one.
    return np.asarray(VISCOSITY * sizes @ density.reshape(-1, 3) / RADIUS)


def main(count: int) -> None:
    height = 1 - (2 * np.arange(count) + 1) / count
    angle = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    across = np.sqrt(1 - height**2)
    normals = np.column_stack([across * np.cos(angle), across * np.sin(angle), height])
    force = drag(RADIUS * normals, 4 * np.pi * RADIUS**2 / count * normals)
    law = 6 * np.pi * VISCOSITY * RADIUS * VELOCITY
    print(f"drag {force[0]:.5f}, Stokes's law {law[0]:.5f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000)
