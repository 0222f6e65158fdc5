"""A ball of stars that collapses under its own gravity, stepped by leapfrog.

Usage: nbody.py [STARS [STEPS]]

It fails if the energy drifts by more than a part in 10,000.
"""

import sys

import fmmd
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
STEP, SOFTENING, ALLOWED_DRIFT = 0.01, 0.03, 1e-4


def gravity(positions: Array, masses: Array) -> tuple[Array, float]:
    """The accelerations and the potential energy, with G = 1."""
    result = fmmd.evaluate(
        positions,
        4 * np.pi * masses,
        outputs=["potential", "gradient"],
        softening=SOFTENING,
        tolerance=1e-5,
    )
    return result.gradient, -0.5 * float(masses @ result.potential)


def main(count: int = 20_000, steps: int = 70) -> None:
    random = np.random.default_rng(1)
    positions = random.normal(size=(count, 3))
    positions *= np.cbrt(random.random((count, 1))) / np.linalg.norm(positions, axis=1)[:, None]
    velocities = 0.1 * random.normal(size=(count, 3))
    masses = np.full(count, 1 / count)

    potentials, energies = [], []
    for step in range(steps + 1):
        accelerations, potential = gravity(positions, masses)
        velocities += (STEP / 2 if step else 0) * accelerations
        potentials.append(potential)
        energies.append(potential + 0.5 * float(masses @ (velocities**2).sum(axis=1)))
        velocities += STEP / 2 * accelerations
        positions += STEP * velocities

    drift = np.abs(np.array(energies) / energies[0] - 1).max()
    print(f"potential energy from {potentials[0]:.4f} to {potentials[-1]:.4f}")
    print(f"total energy drift {drift:.1e} over {steps} steps")
    if drift > ALLOWED_DRIFT:
        sys.exit("that is too much; take shorter steps")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
