"""fmmd has FMM3D's signs, factors and order of components, so its users can switch."""

import fmm3d
import fmm3dpy
import numpy as np
import pytest
from rig import Daemon, Matvec, request_for, shape
from sums import assert_close

BOTH = ["potential", "gradient"]
POLES = [["charges"], ["dipoles"], ["charges", "dipoles"]]
SCALAR_KERNELS = [
    {"kernel": "laplace", "outputs": [*BOTH, "hessian"]},
    {"kernel": "yukawa", "screening": 2.5, "outputs": BOTH},
    {"kernel": "helmholtz", "wavenumber": 7.0, "outputs": BOTH},
    {"kernel": "helmholtz", "wavenumber": -3 + 1j, "outputs": BOTH},
]
TREE = {"tolerance": 1e-4, "leaf_size": 20}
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


def test_the_same_stokes_flow(daemon):
    """FMM3D's stresslet is a pair of vectors, and its gradient has the axis first."""
    points, (density, normals) = (
        shape("cube", 500),
        np.random.default_rng(3).normal(size=(2, 500, 3)),
    )
    outputs = ["velocity", "pressure", "velocity_gradient"]
    request = request_for(points, ["forces", "stresslets"], kernel="stokes", outputs=outputs)
    request |= {"stresslets": density[:, :, None] * normals[:, None, :], **TREE}
    ours = Matvec(daemon, request).results()
    strengths = {"stoklet": request["forces"].T, "strslet": density.T, "strsvec": normals.T}
    theirs = fmm3dpy.stfmm3d(eps=1e-9, sources=points.T, ifppreg=3, **strengths)
    for name, exact in zip(outputs, (theirs.pot, theirs.pre, theirs.grad)):
        assert_close(ours[name], np.squeeze(exact).T, TREE["tolerance"])


def test_the_same_electromagnetic_field(daemon):
    names = {"currents": "e_current", "magnetic_currents": "h_current", "charges": "e_charge"}
    sources, targets = np.split(shape("cube", 1000), 2)
    outputs = ["field", "curl", "divergence"]
    options = {"kernel": "maxwell", "wavenumber": 3.0, "targets": targets, "outputs": outputs}
    request = request_for(sources, names, **options, **TREE)
    ours = Matvec(daemon, request).results()
    arguments = {theirs: request[name].T for name, theirs in names.items()}
    arguments |= {"sources": sources.T, "targets": targets.T, "ifE": 1, "ifcurlE": 1, "ifdivE": 1}
    theirs = fmm3dpy.emfmm3d(eps=1e-9, zk=3.0, **arguments)
    for name, exact in zip(outputs, (theirs.E, theirs.curlE, theirs.divE)):
        assert_close(ours[name], np.squeeze(exact).T, TREE["tolerance"])
