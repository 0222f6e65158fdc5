"""Periodic cells through the daemon. tests/unit/test_periodic.c has the wide range of sums."""

import re

import fmmd
import numpy as np
import pytest
from pme import Ewald
from sums import assert_close, assert_tree, green

TRICLINIC = [[2, 0, 0], [0.5, 2.2, 0], [-0.7, 0.4, 1.9]]
RANDOM = np.random.default_rng(1)
POINTS, CHARGES = RANDOM.uniform(-3, 3, (2000, 3)), RANDOM.normal(size=2000)


@pytest.mark.parametrize(
    ("cell", "mean"), [(np.diag([2, 2.5, 3]).tolist(), 0), (TRICLINIC, 0), (TRICLINIC, 0.05)]
)
def test_energy_and_forces_are_those_of_openmm(client, cell, mean):
    """With a cutoff near half of a triclinic cell, OpenMM's neighbour list misses some pairs."""
    charges = CHARGES - CHARGES.mean() + mean
    energy, forces = Ewald(POINTS, charges, cell, 0.6, 1e-7, "Reference").energy_and_forces()
    options = {"cell": cell, "outputs": ["potential", "gradient"], "leaf_size": 40}
    result = client.plan(POINTS, **options).apply(charges)
    assert_tree(result, highest_order=9)
    assert_close(-charges[:, None] * result.gradient, forces, 1e-6)
    bound = 1e-6 * np.linalg.norm(charges) * np.linalg.norm(result.potential)
    assert abs(charges @ result.potential - 2 * energy) <= bound


def test_a_cell_may_be_given_by_lengths_or_by_any_basis(client):
    cells = [2, 2.5, 3], [[2, 0, 0], [2000, 2.5, 0], [-14, 25, -3]]
    results = [
        client.plan(POINTS, cell=c, tolerance=1e-4, leaf_size=40).apply(CHARGES) for c in cells
    ]
    exact = client.evaluate(POINTS, CHARGES, cell=np.diag(cells[0]).tolist(), method="direct")
    for result in results:
        assert_tree(result, highest_order=7)
        assert_close(result.potential, exact.potential, 1e-4)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-6])
def test_a_fixed_plan_holds_for_many_random_charges(client, tolerance):
    """A few long waves make up most of the potential, so its norm scatters from draw to draw."""
    charges, cell = np.random.default_rng(2).normal(size=(30, len(POINTS))), [2, 2.5, 3]
    exact = client.plan(POINTS, POINTS[:300], cell=cell, method="direct").apply(charges).potential
    result = client.plan(POINTS, cell=cell, tolerance=tolerance, leaf_size=40).apply(charges)
    assert_tree(result, highest_order=9)
    for computed, row in zip(result.potential, exact):
        assert_close(computed[:300], row, tolerance)


@pytest.mark.parametrize(
    ("cell", "limit"),
    [([[2, 0, 0], [1, 3, 0]], -40 / (2 * 6)), ([[2, 0, 0]], -np.log(40 / 2) / (2 * np.pi * 2))],
)
def test_the_potential_far_from_a_plane_or_a_line(client, cell, limit):
    result = client.evaluate([[0, 0, 0]], [1], targets=[[0.3, 0, 40], [0.7, 0, -40]], cell=cell)
    assert_close(result.potential, [limit, limit], 1e-12)


def test_yukawa_is_the_plain_sum(client):
    points = POINTS / 3
    shifts = np.arange(-12, 13)[:, None] * [1.5, 1, 0]
    exact = sum(green(points + shift, points[:50], 1j) for shift in shifts) @ CHARGES
    options = {"kernel": "yukawa", "screening": 1, "cell": [[1.5, 1, 0]], "method": "direct"}
    result = client.evaluate(points, CHARGES, targets=points[:50], **options)
    assert_close(result.potential, exact, 1e-9)


@pytest.mark.parametrize(
    "options",
    [
        {"cell": TRICLINIC, "leaf_size": 40},
        {"cell": TRICLINIC[1:], "method": "direct"},
        {"cell": [0.3, 0.3, 13], "leaf_size": 40},
    ],
)
def test_a_stored_plan_gives_the_same_bits(tmp_path, options):
    """The targets are images of sources, so the plan must also store which pairs to skip."""
    cell = np.array(options["cell"])
    targets = POINTS + 100 * (np.diag(cell) if cell.ndim == 1 else cell)[0]
    flags = {"listen": f"unix:{tmp_path}/s", "cache_dir": tmp_path}
    with fmmd.daemon(**flags) as client:
        plan = client.plan(POINTS, targets, tolerance=1e-3, **options)
        first = plan.apply(CHARGES)
    with fmmd.daemon(**flags) as client:
        again = plan.apply(CHARGES)
        exact = client.evaluate(POINTS, CHARGES, cell=options["cell"], method="direct")
    has_tree = "leaf_size" in options
    assert again.plan["cache"] == {"plan": "disk", "operators": "disk" if has_tree else None}
    assert np.array_equal(again.potential, first.potential)
    assert_close(again.potential, exact.potential, 1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cell": [1, 0, 1]}, "cell"),
        ({"cell": [[1, 1, 0], [2, 2, 0]]}, "independent"),
        ({"cell": [1, 1, 1], "kernel": "helmholtz"}, "no periodic sums"),
        ({"cell": TRICLINIC[:2], "kernel": "stokes"}, "3 lattice vectors"),
        ({"cell": [1, 1, 1], "kernel": "yukawa"}, "screening must be above 0"),
    ],
)
def test_refusals(client, options, words):
    with pytest.raises(fmmd.Error, match=words):
        client.plan(POINTS, **options)


def test_the_crystal_of_the_manual(client, root, monkeypatch, capsys):
    """It prints what the page says, which has the known constant and energy of rock salt."""
    page = (root / "docs/periodic.md").read_text()
    program, printed = re.findall(r"^```(?:python|text)\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    monkeypatch.setenv("FMMD_URL", client.url)
    exec(program, {})
    assert capsys.readouterr().out == printed
    assert "1.747565" in printed and "-8.924" in printed
