"""Direct sums for Stokes flow, Biot-Savart, Maxwell and softened charges, from their formulas.

Each kernel maps (input, output) to a function that gives the term of every pair, as [M, N, ...].
A combination that it lacks is zero.
"""

import numpy as np
from numpy.polynomial import Polynomial
from rig import INPUTS, OUTPUTS
from sums import pairs


def dot(a, b):
    return (a * b).sum(-1)


def outer(a, b):
    return a[..., :, None] * b[..., None, :]


def scale(factors, values):
    return factors.reshape(factors.shape + (1,) * (values.ndim - 2)) * values


def swirl(r, inverse, a):
    """a x r / (4 pi |r|^3)."""
    return scale(inverse**3 / (4 * np.pi), np.cross(a, r))


def swirl_gradient(r, inverse, a):
    turn = np.cross(a[..., None, :], np.eye(3)).swapaxes(-1, -2)
    radial = scale(3 * inverse**2, outer(np.cross(a, r), r))
    return scale(inverse**3 / (4 * np.pi), turn - radial)


def stokes(r, _distance, inverse, _request):
    def left(s):
        return dot(s, r[..., None, :])

    def square(s):
        return dot(r, left(s))

    def force_velocity(f):
        return scale(inverse / (8 * np.pi), f + scale(dot(f, r) * inverse**2, r))

    def force_gradient(f):
        strain = scale(dot(f, r), np.eye(3) - scale(3 * inverse**2, outer(r, r)))
        return scale(inverse**3 / (8 * np.pi), strain + outer(r, f) - outer(f, r))

    def stresslet_pressure(s):
        trace = np.trace(s, axis1=-2, axis2=-1)
        return (3 * square(s) * inverse**5 - trace * inverse**3) / (2 * np.pi)

    def stresslet_gradient(s):
        strain = scale(square(s), np.eye(3) - scale(5 * inverse**2, outer(r, r)))
        return scale(3 * inverse**5 / (4 * np.pi), strain + outer(r, left(s + s.swapaxes(-1, -2))))

    return {
        ("forces", "velocity"): force_velocity,
        ("forces", "pressure"): lambda f: dot(f, r) * inverse**3 / (4 * np.pi),
        ("forces", "velocity_gradient"): force_gradient,
        ("stresslets", "velocity"): lambda s: scale(3 * square(s) * inverse**5 / (4 * np.pi), r),
        ("stresslets", "pressure"): stresslet_pressure,
        ("stresslets", "velocity_gradient"): stresslet_gradient,
        ("torques", "velocity"): lambda t: swirl(r, inverse, t) / 2,
        ("torques", "velocity_gradient"): lambda t: swirl_gradient(r, inverse, t) / 2,
    }


def biot_savart(r, _distance, inverse, _request):
    return {
        ("currents", "field"): lambda j: swirl(r, inverse, j),
        ("currents", "field_gradient"): lambda j: swirl_gradient(r, inverse, j),
    }


def maxwell(r, distance, inverse, request):
    """The gradient of G is `first` r, and its Hessian is `first` I + `second` r r^T."""
    k = request.get("wavenumber", 0)
    phase = 1j * k * distance
    green = np.exp(phase) * inverse / (4 * np.pi)
    first = green * (phase - 1) * inverse**2
    second = green * (phase**2 - 3 * phase + 3) * inverse**4

    def curl(a):
        return scale(first, np.cross(r, a))

    def curl_of_curl(m):
        return scale(first + k**2 * green, m) + scale(second * dot(r, m), r)

    return {
        ("currents", "field"): lambda j: scale(green, j),
        ("currents", "curl"): curl,
        ("currents", "divergence"): lambda j: first * dot(r, j),
        ("magnetic_currents", "field"): curl,
        ("magnetic_currents", "curl"): curl_of_curl,
        ("charges", "field"): lambda q: scale(first * q, r),
        ("charges", "divergence"): lambda q: -(k**2) * green * q,
    }


def spline_moment(power, u):
    """The integral from 0 to u of 4 pi s^power times the density of a spline of radius 1."""
    s = Polynomial([0, 1])
    core = (32 * s**power * (1 - 6 * s**2 + 6 * s**3)).integ()
    rim = (64 * s**power * (1 - s) ** 3).integ(lbnd=0.5)
    return core(np.minimum(u, 0.5)) + np.where(u > 0.5, rim(np.minimum(u, 1)), 0)


def laplace(r, distance, inverse, request):
    """By Gauss's law, the inner shells act from the centre and the outer ones add a constant."""
    inner, shells = 1, 0
    if h := request.get("softening"):
        inner = spline_moment(2, distance / h)
        shells = (spline_moment(1, 1) - spline_moment(1, distance / h)) * (distance > 0) / h
    return {
        ("charges", "potential"): lambda q: q * (inner * inverse + shells) / (4 * np.pi),
        ("charges", "gradient"): lambda q: scale(-q * inner * inverse**3 / (4 * np.pi), r),
    }


KERNELS = {f.__name__: f for f in (laplace, stokes, biot_savart, maxwell)}


def direct(request, targets):
    """A request's `outputs` at the targets, for one right-hand side."""
    sources, kernel = request["sources"], KERNELS[request.get("kernel", "laplace")]
    inputs = {name: np.asarray(request[name])[None] for name in INPUTS if name in request}
    blocks = {name: [] for name in request["outputs"]}
    step = max(1, 50_000 // len(sources))
    for start in range(0, len(targets), step):
        some = targets[start : start + step]
        terms = kernel(*pairs(sources, some), request)
        for output, found in blocks.items():
            parts = (terms[i, output](v).sum(1) for i, v in inputs.items() if (i, output) in terms)
            found.append(sum(parts, np.zeros((len(some), *OUTPUTS[output]))))
    return {name: np.concatenate(found) for name, found in blocks.items()}
