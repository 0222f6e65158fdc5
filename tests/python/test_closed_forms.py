"""Flows and fields that are known in closed form, which fix the signs and the factors."""

import numpy as np
from sums import assert_close

TREE = {"tolerance": 1e-4, "leaf_size": 40}
DIRECTIONS = np.random.default_rng(1).normal(size=(60, 3))
DIRECTIONS /= np.linalg.norm(DIRECTIONS, axis=1)[:, None]


def sphere(count=24):
    """The nodes and the weights of a Gauss rule on the unit sphere."""
    heights, weights = np.polynomial.legendre.leggauss(count)
    z, angle = (a.ravel() for a in np.meshgrid(heights, np.arange(2 * count) * np.pi / count))
    across = np.sqrt(1 - z**2)
    nodes = np.column_stack([across * np.cos(angle), across * np.sin(angle), z])
    return nodes, np.tile(weights, 2 * count) * np.pi / count


def test_a_constant_double_layer_is_minus_its_density_inside_and_zero_outside(client):
    (nodes, weights), density = sphere(), np.array([1, -2, 0.5])
    stresslets = np.einsum("i,nj,n->nij", density, nodes, weights)
    targets = np.vstack([0.5 * DIRECTIONS, 2 * DIRECTIONS])
    result = client.evaluate(nodes, stresslets=stresslets, targets=targets, kernel="stokes", **TREE)
    assert result.plan["m2l"]
    assert_close(result.velocity, np.outer(np.repeat([-1, 0], 60), density), 1e-4)


def test_the_flow_and_the_pressure_around_a_towed_sphere(client):
    (nodes, weights), speed = sphere(), np.array([0, 0.6, 0.8])
    options = {"kernel": "stokes", "outputs": ["velocity", "pressure"], **TREE}
    forces = np.outer(weights, 1.5 * speed)
    result = client.evaluate(nodes, forces=forces, targets=2 * DIRECTIONS, **options)
    along = DIRECTIONS @ speed
    radial = along[:, None] * DIRECTIONS
    assert_close(result.velocity, 3 / 8 * (speed + radial) + (speed - 3 * radial) / 32, 1e-4)
    assert_close(result.pressure, 1.5 * along / 4, 1e-4)


def test_the_torque_on_a_spinning_sphere_moves_its_surface(client):
    spin = np.array([1.0, 2, 3])
    result = client.evaluate(
        [[0, 0, 0]], torques=[8 * np.pi * spin], targets=DIRECTIONS, kernel="stokes"
    )
    assert_close(result.velocity, np.cross(spin, DIRECTIONS))


def test_the_axis_of_a_current_loop(client):
    angle, z = np.arange(1000) * 2 * np.pi / 1000, np.linspace(-2, 2, 200)
    loop = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    currents = np.cross([0, 0, 2 * np.pi / 1000], loop)
    options = {"kernel": "biot_savart", "outputs": ["field", "field_gradient"], **TREE}
    result = client.evaluate(loop, currents=currents, targets=np.outer(z, [0, 0, 1]), **options)
    assert result.plan["m2l"]
    assert_close(result.field, np.outer(0.5 / (1 + z**2) ** 1.5, [0, 0, 1]), 1e-4)
    slope = -1.5 * z / (1 + z**2) ** 2.5
    assert_close(result.field_gradient, slope[:, None, None] * np.diag([-0.5, -0.5, 1]), 1e-4)


def test_a_hertzian_dipole(client):
    """Of an electric dipole p, the magnetic field is -ik curl S[p], and E is curl curl S[p]."""
    k, moment, distance = 2.5, np.array([0, 0, 1.0]), np.geomspace(0.3, 30, 60)[:, None]
    options = {"kernel": "maxwell", "wavenumber": k, "outputs": ["field", "curl"]}
    targets = distance * DIRECTIONS
    result = client.evaluate([[0, 0, 0]], magnetic_currents=[moment], targets=targets, **options)
    wave, around = np.exp(1j * k * distance) / (4 * np.pi * distance), np.cross(DIRECTIONS, moment)
    near = (3 * DIRECTIONS[:, 2:] * DIRECTIONS - moment) * (1 / distance - 1j * k) / distance
    assert_close(result.curl, wave * (k**2 * np.cross(around, DIRECTIONS) + near))
    assert_close(-1j * k * result.field, k**2 * wave * around * (1 + 1j / (k * distance)))
