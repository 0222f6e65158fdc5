"""The adjoint of every plan's linear operator, against the transpose of its matrix."""

import itertools

import fmmd
import numpy as np
import pytest
from sums import assert_close, green

RANDOM = np.random.default_rng(1)
POLES, SLOPES = ["charges", "dipoles"], ["potential", "gradient"]
LAPLACE = POLES, [*SLOPES, "hessian"]
SLAB = [[1, 0.2, 0], [0, 1.1, 0]]
KERNELS = {
    "laplace": ({}, *LAPLACE),
    "softened": ({"softening": 0.6}, ["charges"], SLOPES),
    "yukawa": ({"kernel": "yukawa", "screening": 2}, POLES, SLOPES),
    "helmholtz": ({"kernel": "helmholtz", "wavenumber": 2 + 1j}, POLES, SLOPES),
    "stokes": (
        {"kernel": "stokes"},
        ["forces", "stresslets", "torques"],
        ["velocity", "pressure", "velocity_gradient"],
    ),
    "biot_savart": ({"kernel": "biot_savart"}, ["currents"], ["field", "field_gradient"]),
    "maxwell": (
        {"kernel": "maxwell", "wavenumber": 2 + 1j},
        ["currents", "magnetic_currents", "charges"],
        ["field", "curl", "divergence"],
    ),
}
PERIODIC = {
    "crystal": ({"cell": [1, 1.2, 0.9]}, *LAPLACE),
    "slab": ({"cell": SLAB}, *LAPLACE),
    "screened wire": ({"kernel": "yukawa", "screening": 2, "cell": SLAB[:1]}, POLES, SLOPES),
    "softened crystal": ({"cell": [1, 1, 1], "softening": 0.3}, ["charges"], SLOPES),
    "suspension": ({"kernel": "stokes", "cell": [1, 1, 1]}, ["forces"], ["velocity"]),
}


def subsets(names):
    return [list(c) for size in range(len(names)) for c in itertools.combinations(names, size + 1)]


def assert_transposes(plan, tolerance):
    operator = plan.as_linear_operator()
    matrix = operator @ np.eye(operator.shape[1])
    adjoint = operator.H @ np.eye(operator.shape[0])
    assert np.abs(adjoint - matrix.conj().T).max() <= tolerance * max(np.abs(matrix).max(), 1)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("has_targets", [False, True])
def test_every_choice_of_fields(kernel, has_targets):
    options, inputs, outputs = KERNELS[kernel]
    sources = RANDOM.random((4, 3))
    targets = np.vstack([RANDOM.random((2, 3)), sources[0]]) if has_targets else None
    for some_inputs, some_outputs in itertools.product(subsets(inputs), subsets(outputs)):
        fields = {"inputs": some_inputs, "outputs": some_outputs, "method": "direct"}
        assert_transposes(fmmd.plan(sources, targets, **options, **fields), 1e-13)


@pytest.mark.parametrize("case", PERIODIC)
def test_cells_with_points_outside_them(case):
    options, inputs, outputs = PERIODIC[case]
    sources = RANDOM.random((3, 3)) + np.array([30, 0, 0])
    lattice_vector = np.array([1, 0.2 if np.ndim(options["cell"]) == 2 else 0, 0])
    targets = np.vstack([RANDOM.random(3), sources[0] - 7 * lattice_vector])
    fields = {"inputs": inputs, "outputs": outputs, "method": "direct", "tolerance": 1e-10}
    assert_transposes(fmmd.plan(sources, targets, **options, **fields), 1e-9)


@pytest.mark.parametrize("kernel", KERNELS)
def test_through_a_tree_and_on_a_daemon(client, kernel):
    options, inputs, outputs = KERNELS[kernel]
    points = RANDOM.random((700, 3)), RANDOM.random((500, 3))
    options = options | {"inputs": inputs, "outputs": outputs}
    with client.plan(*points, **options, tolerance=1e-3, leaf_size=30) as plan:
        operator = plan.as_linear_operator()
        y = RANDOM.normal(size=(operator.shape[0], 2)) @ [1, 1j]
        exact = fmmd.plan(*points, **options, method="direct").as_linear_operator().H @ y
        assert_close(operator.H @ y, exact, 1e-3)
    assert client.plans() == []


def test_lsqr_recovers_charges_from_a_field():
    from scipy.sparse.linalg import lsqr

    sources, targets, charges = RANDOM.random((8, 3)), RANDOM.random((900, 3)), np.arange(8.0)
    operator = fmmd.plan(sources, targets, precision="float64").as_linear_operator()
    found = lsqr(operator, green(sources, targets) @ charges, atol=1e-12, btol=1e-12)[0]
    assert_close(found, charges)


def test_a_symmetric_plan_is_its_own_adjoint(client):
    with client.plan(RANDOM.random((9, 3))) as plan:
        operator = plan.as_linear_operator()
        assert np.array_equal(operator.H @ np.arange(9), operator @ np.arange(9))
        assert len(client.plans()) == 1
