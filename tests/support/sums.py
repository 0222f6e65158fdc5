"""Direct sums in NumPy, written from the formulas."""

import numpy as np


def pairs(sources, targets):
    r = np.asarray(sources if targets is None else targets, float)[:, None] - np.asarray(
        sources, float
    )
    distance = np.linalg.norm(r, axis=2)
    return r, distance, np.divide(1, distance, np.zeros_like(distance), where=distance > 0)


def green(sources, targets=None, wavenumber=0):
    """The matrix of exp(i k r) / (4 pi r). Yukawa's k is imaginary."""
    _, distance, inverse = pairs(sources, targets)
    return np.real_if_close(np.exp(1j * wavenumber * distance) * inverse / (4 * np.pi))


def gradient(sources, charges, targets=None):
    r, _, inverse = pairs(sources, targets)
    return -np.einsum("tsa,ts,s->ta", r, inverse**3, charges) / (4 * np.pi)


def dipole_potential(sources, dipoles):
    r, _, inverse = pairs(sources, None)
    return np.einsum("tsa,ts,sa->t", r, inverse**3, dipoles) / (4 * np.pi)


def velocity(sources, forces):
    r, _, inverse = pairs(sources, None)
    return (inverse @ forces + np.einsum("tsa,tsb,ts,sb->ta", r, r, inverse**3, forces)) / (
        8 * np.pi
    )


def assert_close(computed, exact, tolerance=1e-6):
    assert np.shape(computed) == np.shape(exact)
    assert np.linalg.norm(computed - exact) <= tolerance * np.linalg.norm(exact)


def assert_tree(result, highest_order):
    """The result came from expansions of at most this order, and was not refined.

    A plan can make up for a broken operator with a higher order, a refinement or a direct sum.
    """
    assert result.plan["order"] is not None and result.plan["order"] <= highest_order
    assert result.refinements == 0
