"""The speed of a vortex ring, by the law of Biot and Savart.

Usage: vortex_ring.py [FILAMENTS]

The ring's core is a bundle of circular filaments of equal circulation, each cut into segments. A
segment's "current" is its circulation times its length, and the field is then the fluid's velocity.
"""

import sys

import fmmd
import numpy as np

RADIUS, CORE, CIRCULATION = 1.0, 0.05, 1.0


def main(filaments: int) -> None:
    # A sunflower pattern fills the core evenly. Segments are as long as the filaments are apart.
    index = np.arange(filaments)
    offsets = CORE * np.sqrt((index + 0.5) / filaments) * np.exp(1j * np.pi * (3 - 5**0.5) * index)
    segments = round(2 * np.pi * RADIUS / (CORE * np.sqrt(np.pi / filaments)))
    angle = np.repeat(2 * np.pi * np.arange(segments) / segments, filaments)
    radius, z = np.tile(RADIUS + offsets.real, segments), np.tile(offsets.imag, segments)
    x, y = radius * np.cos(angle), radius * np.sin(angle)
    lengths = 2 * np.pi / segments * np.column_stack([-y, x, np.zeros_like(z)])

    velocity = fmmd.evaluate(
        np.column_stack([x, y, z]),
        currents=CIRCULATION / filaments * lengths,
        kernel="biot_savart",
        tolerance=1e-4,
    ).field

    # The core's spin about itself cancels in the mean, which leaves the motion of the ring.
    kelvin = CIRCULATION / (4 * np.pi * RADIUS) * (np.log(8 * RADIUS / CORE) - 1 / 4)
    print(f"{len(z)} segments")
    print(f"speed {velocity[:, 2].mean():.5f}, Kelvin's {kelvin:.5f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
