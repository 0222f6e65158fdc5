"""fmmd has FMM3D's signs, factors and order of components, so its users can switch."""

import fmm3d
import numpy as np
import pytest
from rig import Daemon, Matvec, request_for, shape

BOTH = ["potential", "gradient"]
POLES = [["charges"], ["dipoles"], ["charges", "dipoles"]]
SCALAR_KERNELS = [
    {"kernel": "laplace", "outputs": [*BOTH, "hessian"]},
    {"kernel": "yukawa", "screening": 2.5, "outputs": BOTH},
    {"kernel": "helmholtz", "wavenumber": 7.0, "outputs": BOTH},
    {"kernel": "helmholtz", "wavenumber": -3 + 1j, "outputs": BOTH},
]
CASES = [(inputs, options) for inputs in POLES for options in SCALAR_KERNELS]


@pytest.fixture(scope="module")
def daemon():
    with Daemon() as running:
        yield running


@pytest.mark.parametrize(("inputs", "options"), [*CASES, (["forces"], {"kernel": "stokes"})])
def test_the_same_fields(daemon, inputs, options):
    request = request_for(shape("cube", 500), inputs, tolerance=1e-10, **options)
    ours, theirs = Matvec(daemon, request).results(), fmm3d.evaluate(request, eps=1e-12)
    assert ours.keys() == theirs.keys()
    for name, exact in theirs.items():
        assert np.linalg.norm(ours[name] - exact) <= 1e-10 * np.linalg.norm(exact)
