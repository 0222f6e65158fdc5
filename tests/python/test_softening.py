"""Softened charges through the daemon, in free space and in cells."""

import itertools

import fmmd
import numpy as np
import pytest
from formulas import direct
from sums import assert_close

RANDOM = np.random.default_rng(1)
POINTS = RANDOM.random((1500, 3))
SIDES = np.array([RANDOM.normal(size=1500), 1 + np.cos(POINTS @ [1, 2, 3])])
BOTH = ["potential", "gradient"]
TREE = {"tolerance": 1e-4, "leaf_size": 40, "outputs": BOTH}


def on_a_line(client, distances, softening):
    """The potential of a charge of 4 pi, and its slope."""
    options = {"softening": softening, "outputs": BOTH, "method": "direct"}
    targets = np.outer(distances, [1, 0, 0])
    result = client.evaluate([[0, 0, 0]], [4 * np.pi], targets=targets, **options)
    return np.array([result.potential, result.gradient[:, 0]])


@pytest.mark.parametrize("softening", [0.01, 0.1, 0.4, 3])
def test_against_the_direct_sum(client, softening):
    """The radius goes from far below the size of a leaf to beyond that of the whole tree."""
    result = client.plan(POINTS, softening=softening, **TREE).apply(SIDES)
    assert result.tolerance_met and (result.plan["m2l"] or softening > 0.1)
    request = {"sources": POINTS, "softening": softening, "outputs": BOTH}
    for index, charges in enumerate(SIDES):
        for name, exact in direct(request | {"charges": charges}, POINTS[::5]).items():
            assert_close(result[name][index, ::5], exact, 1e-4)


def test_the_centre_is_harmonic_and_a_point_skips_itself(client):
    potential, slope = on_a_line(client, [1e-9, 0], 0.5)
    assert_close(potential, [2.8 / 0.5, 0], 1e-12)
    assert_close(slope, [-32 / 3 * 1e-9 / 0.5**3, 0], 1e-12)


def test_the_pieces_join_and_the_charge_is_a_point_from_its_radius_on(client):
    for joint in 0.25, 0.5:
        for below, above in on_a_line(client, joint * np.array([1 - 1e-12, 1 + 1e-12]), 0.5):
            assert below == pytest.approx(above, rel=1e-11)
    distances = np.array([0.5, 0.51, 2])
    assert_close(on_a_line(client, distances, 0.5), [1 / distances, -1 / distances**2], 1e-13)


@pytest.mark.parametrize(
    ("cell", "softening"),
    [
        (np.eye(3), 0.08),
        (np.array([[1, 0, 0], [0.3, 1.1, 0], [-0.2, 0.1, 1]]), 0.3),
        (np.eye(3)[:2], 0.08),
        (np.eye(3)[2:], 1.3),
    ],
)
def test_a_cell_adds_the_corrections_of_near_images_to_the_plain_sum(client, cell, softening):
    """With a radius beyond the period, a point also overlaps its own images."""
    points, charges, rows = POINTS[:600], SIDES[0, :600], slice(0, None, 6)
    targets = points[rows]
    plain = client.evaluate(
        points, charges, targets=targets, cell=cell, outputs=BOTH, method="direct"
    )
    shifts = np.array(list(itertools.product(range(-2, 3), repeat=len(cell)))) @ cell
    images = (points + shifts[:, None]).reshape(-1, 3)
    near = np.abs(images - 0.5).max(axis=1) < 0.5 + softening
    request = {"sources": images[near], "charges": np.tile(charges, len(shifts))[near]}
    request["outputs"] = BOTH
    soft, hard = direct(request | {"softening": softening}, targets), direct(request, targets)
    for options, tolerance in (TREE, 1e-4), ({"method": "direct", "outputs": BOTH}, 1e-10):
        result = client.plan(points, cell=cell, softening=softening, **options).apply(charges)
        for name in BOTH:
            assert_close(result[name][rows], plain[name] + soft[name] - hard[name], tolerance)


def test_it_changes_the_id_only_where_it_is_not_zero(client):
    ids = [client.plan(POINTS[:9], softening=h).id for h in (None, 0, 0.1, 0.2)]
    assert ids[0] == ids[1] and len(set(ids)) == 3


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"inputs": ["charges", "dipoles"]}, "unsupported"),
        ({"outputs": ["hessian"]}, "unsupported"),
        ({"kernel": "yukawa", "screening": 1}, "invalid"),
        ({"kernel": "biot_savart"}, "invalid"),
        ({"softening": -0.1}, "invalid"),
    ],
)
def test_refusals(client, options, code):
    with pytest.raises(fmmd.Error) as caught:
        client.plan(POINTS, **{"softening": 0.1, **options})
    assert (caught.value.code, caught.value.field) == (code, "softening")
