"""An unchanged Bempp on fmmd, against its dense assembly.

It is skipped unless bempp-cl is installed, since Numba takes minutes to compile that.
"""

import runpy
import sys

import fmmd.compat.exafmm
import numpy as np
import pytest

bempp = pytest.importorskip("bempp_cl.api")

TOLERANCE = 1e-6  # That of Bempp's default expansion order, 5.
KERNELS = [
    ("laplace", ()),
    ("helmholtz", (2.5,)),
    ("helmholtz", (2.5 + 0.5j,)),
    ("modified_helmholtz", (1.5,)),
]
each_kernel = pytest.mark.parametrize(("kernel", "parameters"), KERNELS, ids=str)


@pytest.fixture(scope="module")
def space(tmp_path_factory):
    """12,288 quadrature points."""
    fmmd.compat.exafmm.install()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("bempp"))  # Bempp makes a folder for ExaFMM-t.
        yield bempp.function_space(bempp.shapes.regular_sphere(4), "P", 1)


def densities(space):
    """Random, smooth and complex."""
    real, imaginary = np.random.default_rng(1).normal(size=(2, space.global_dof_count))
    return real, 2 + space.grid.vertices[0], real + 1j * imaginary


def error(computed, exact):
    return np.linalg.norm(computed - exact) / np.linalg.norm(exact)


@each_kernel
@pytest.mark.parametrize(
    "name", ["single_layer", "double_layer", "adjoint_double_layer", "hypersingular"]
)
def test_boundary_operators(space, kernel, parameters, name, record_property):
    make = getattr(getattr(bempp.operators.boundary, kernel), name)
    fast, dense = (
        make(space, space, space, *parameters, assembler=assembler).weak_form()
        for assembler in ("fmm", "dense")
    )
    worst = max(error(fast @ x, dense @ x) for x in densities(space))
    record_property("error", worst)
    assert worst <= TOLERANCE


@each_kernel
@pytest.mark.parametrize("name", ["single_layer", "double_layer"])
def test_potential_operators(space, kernel, parameters, name, record_property):
    make = getattr(getattr(bempp.operators.potential, kernel), name)
    points = np.random.default_rng(2).uniform(-2, 2, (3, 10_000))
    fast, dense = (make(space, points, *parameters, assembler=a) for a in ("fmm", "dense"))
    functions = [bempp.GridFunction(space, coefficients=x) for x in densities(space)]
    worst = max(error(fast * function, dense * function) for function in functions)
    record_property("error", worst)
    assert worst <= TOLERANCE


@pytest.mark.parametrize("remote", [False, True], ids=["in process", "daemon"])
def test_the_example(space, root, client, remote, monkeypatch, capsys):
    if remote:
        monkeypatch.setenv("FMMD_URL", client.url)
    monkeypatch.setattr(sys, "argv", ["bempp_sphere.py"])
    runpy.run_path(str(root / "clients/python/examples/bempp_sphere.py"), run_name="__main__")
    assert float(capsys.readouterr().out.split()[-1]) <= 1e-5
    assert [plan["kernel"] for plan in client.plans()] == ["helmholtz"] * remote
