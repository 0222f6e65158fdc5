"""A disc of light bodies that orbit a star and pull on each other, stepped by leapfrog.

Usage: nbody.py [BODIES [STEPS]]

It fails if the energy drifts by more than a part in 10,000. The forces are not softened, so the
bodies are light enough for their close encounters to be mild.
"""

import sys

import fmmd
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
STEP, DISC_MASS, ALLOWED_DRIFT = 0.01, 0.01, 1e-4


def gravity(client: fmmd.Client, positions: Array, masses: Array) -> tuple[Array, float]:
    """The accelerations and the potential energy, with G = 1."""
    field = client.evaluate(
        positions, 4 * np.pi * masses, outputs=["potential", "gradient"], tolerance=1e-6
    )
    return field.gradient, -0.5 * float(masses @ field.potential)


def main(count: int = 20_000, steps: int = 100) -> None:
    random = np.random.default_rng(1)
    radius, angle = np.sqrt(random.uniform(1, 9, count)), random.uniform(0, 2 * np.pi, count)
    outward = np.column_stack([np.cos(angle), np.sin(angle), np.zeros(count)])
    positions = radius[:, None] * outward + [0, 0, 0.2] * random.normal(size=(count, 1))
    velocities = 0.9 * np.cross([0, 0, 1], outward) / np.sqrt(radius)[:, None]
    masses = np.full(count, DISC_MASS / count)
    positions[0], velocities[0], masses[0] = 0, 0, 1  # the star

    energies = []
    with fmmd.daemon() as client:
        for step in range(steps + 1):
            accelerations, potential = gravity(client, positions, masses)
            velocities += (STEP / 2 if step else 0) * accelerations
            energies.append(potential + 0.5 * float(masses @ (velocities**2).sum(axis=1)))
            velocities += STEP / 2 * accelerations
            positions += STEP * velocities

    drift = np.abs(np.array(energies) / energies[0] - 1).max()
    print(f"energy drift {drift:.1e} over {steps} steps")
    if drift > ALLOWED_DRIFT:
        sys.exit("that is too much; take shorter steps")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
