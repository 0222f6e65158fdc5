"""A sum that a fixed plan misses: the field inside a shell that is charged almost uniformly.

The points lie on circles of latitude, and their charges are the weights of a Gauss rule, so their
field inside cancels to rounding. One charge is then raised by a small share of the total, and the
field that remains is that much fainter than the fields that cancel. The points crowd at the poles,
so equal charges would not cancel, and a plan cannot foresee this from the geometry.
"""

import numpy as np
from sums import gradient

TOLERANCE = 1e-3
DIRECT_ERROR = 1e-8  # A direct sum has a smaller error than this, and a refined tree a larger one.
OPTIONS = {"outputs": ["potential", "gradient"], "tolerance": TOLERANCE, "leaf_size": 40}


class Shell:
    def __init__(self, circles, excess=1e-5):
        height, weight = np.polynomial.legendre.leggauss(circles)
        ring = np.exp(1j * np.pi * np.arange(2 * circles) / circles)
        across = np.outer(np.sqrt(1 - height**2), ring).ravel()
        self.sources = np.column_stack([across.real, across.imag, np.repeat(height, len(ring))])
        self.charges = np.repeat(weight, len(ring)) / (2 * len(ring))
        self.charges[len(across) // 2] += excess
        self.targets = np.random.default_rng(1).uniform(-0.3, 0.3, (400, 3))
        parts = np.split(self.targets, 10)
        self.field = np.vstack([gradient(self.sources, self.charges, part) for part in parts])

    def error(self, field):
        return np.linalg.norm(field - self.field) / np.linalg.norm(self.field)
