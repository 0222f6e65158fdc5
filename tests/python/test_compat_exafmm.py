"""fmmd.compat.exafmm, called as Bempp calls ExaFMM-t. test_bempp.py has Bempp itself."""

import subprocess
import sys

import fmm3dpy
import fmmd
import numpy as np
import pytest
from fmmd.compat.exafmm import helmholtz, laplace, modified_helmholtz

# Each module, its class and parameter, and the wavenumber that gives its Green's function.
KERNELS = {
    "laplace": (laplace, laplace.LaplaceFmm, (), 0),
    "helmholtz": (helmholtz, helmholtz.HelmholtzFmm, (2 + 0.5j,), 2 + 0.5j),
    "modified": (modified_helmholtz, modified_helmholtz.ModifiedHelmholtzFmm, (1.5,), 1.5j),
}

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def assert_field(values, zk, sources, charges, targets, tolerance):
    exact = fmm3dpy.h3ddir(zk=zk, sources=sources.T, charges=charges, targets=targets.T, pgt=2)
    for a, b in (values[:, 0], exact.pottarg), (values[:, 1:], exact.gradtarg.T):
        assert np.linalg.norm(a - b) <= tolerance * np.linalg.norm(b)


def laplace_tree(points, charges, p=5):
    fmm = laplace.LaplaceFmm(p=p, ncrit=400)
    sources, targets = laplace.init_sources(points, charges), laplace.init_targets(points)
    return laplace.setup(sources, targets, fmm), fmm


def test_install():
    program = """
import importlib.util, fmmd.compat.exafmm as ours
ours.install(), ours.install()
import exafmm.laplace, exafmm.helmholtz
from exafmm.modified_helmholtz import ModifiedHelmholtzFmm
assert exafmm.laplace is ours.laplace and exafmm.helmholtz is ours.helmholtz
assert ModifiedHelmholtzFmm is ours.modified_helmholtz.ModifiedHelmholtzFmm
assert importlib.util.find_spec("exafmm")
"""
    assert subprocess.run([sys.executable, "-c", program], timeout=60).returncode == 0


@pytest.mark.parametrize("remote", [False, True], ids=["in process", "daemon"])
@pytest.mark.parametrize("kernel", KERNELS)
def test_the_calls_of_bempp(kernel, remote, client, rng, monkeypatch, tmp_path):
    if remote:
        monkeypatch.setenv("FMMD_URL", client.url)
    module, make, parameters, zk = KERNELS[kernel]
    sources, targets = rng.random((500, 3)), rng.random((3, 300)).T
    fmm = make(5, 400, *parameters, filename=str(tmp_path / "operators.tmp"))
    bodies = module.init_sources(sources, np.zeros(500)), module.init_targets(targets)
    tree = module.setup(*bodies, fmm)
    assert (tree.plan.id in [plan["id"] for plan in client.plans()]) == remote

    real, imaginary = rng.normal(size=(2, 500))
    for charges in real + 1j * imaginary, real:
        module.update_charges(tree, charges)
        module.clear_values(tree)
        values = module.evaluate(tree, fmm)
        assert values.shape == (300, 4)
        assert values.dtype == (complex if kernel == "helmholtz" else charges.dtype)
        assert_field(values, zk, sources, charges, targets, 1e-6)
        assert max(fmm.verify(tree.leafs)) <= 1e-6
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("p", "tolerance"), [(2, 1e-3), (5, 1e-6)])
def test_a_tree_is_accurate_and_linear(p, tolerance, rng):
    points, (x, y) = rng.random((20_000, 3)), rng.normal(size=(2, 20_000))
    tree, fmm = laplace_tree(points, x, p)
    assert fmm.tolerance == tolerance and tree.plan.description["order"]
    assert_field(laplace.evaluate(tree, fmm)[:500], 0, points, x, points[:500], tolerance)
    assert all(1e-14 < error <= tolerance for error in fmm.verify(tree.leafs))

    laplace.update_charges(tree, y)
    accumulated = laplace.evaluate(tree, fmm)
    laplace.update_charges(tree, x + y)
    laplace.clear_values(tree)
    at_once = laplace.evaluate(tree, fmm)
    assert np.linalg.norm(accumulated - at_once) <= 1e-13 * np.linalg.norm(at_once)


def test_a_tree_shares_no_array_with_its_caller(rng):
    points, charges = rng.random((50, 3)), rng.random(50)
    tree, fmm = laplace_tree(points, charges, p=30)
    first = laplace.evaluate(tree, fmm)
    wanted = 2 * first
    first[:], points[:], charges[:] = 0, 0, 0
    assert np.array_equal(laplace.evaluate(tree, fmm), wanted)
    assert fmm.verify(tree.leafs, sample=False) == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: laplace.init_targets(np.ones((3, 5))), r"coords must have the shape \(n, 3\)"),
        (lambda: laplace.init_sources(np.eye(3), [1, 2]), r"charges must have the shape \(3,\)"),
        (lambda: laplace.update_charges(laplace_tree(np.eye(3), [1, 2, 3])[0], [1]), "charges"),
        (lambda: laplace.LaplaceFmm(1, 400), "p is 1"),
        (lambda: modified_helmholtz.ModifiedHelmholtzFmm(5, 400, 1j), "wavek is 1j"),
    ],
)
def test_wrong_arguments(call, message):
    with pytest.raises(fmmd.InvalidError, match=message):
        call()
