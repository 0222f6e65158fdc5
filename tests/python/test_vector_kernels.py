"""Stokes flow, Biot-Savart and Maxwell through the daemon, against direct sums."""

import fmmd
import numpy as np
import pytest
import rig
from formulas import direct
from rig import INPUTS, OUTPUTS
from sums import assert_close

RANDOM = np.random.default_rng(1)
POINTS = RANDOM.random((1500, 3))
ROWS = slice(0, None, 6)
TOLERANCE = 1e-4
TREE = {"tolerance": TOLERANCE, "leaf_size": 40}
KERNELS = {
    "stokes": (["forces", "stresslets", "torques"], ["velocity", "pressure", "velocity_gradient"]),
    "biot_savart": (["currents"], ["field", "field_gradient"]),
    "maxwell": (["currents", "magnetic_currents", "charges"], ["field", "curl", "divergence"]),
}
CASES = [(kernel, [name]) for kernel, (inputs, _) in KERNELS.items() for name in inputs]
CASES += [(kernel, KERNELS[kernel][0]) for kernel in ("stokes", "maxwell")]
every_kernel = pytest.mark.parametrize("kernel", KERNELS)


def options_of(kernel, wavenumber=3.0):
    options = {"kernel": kernel, "outputs": KERNELS[kernel][1]}
    return options | ({"wavenumber": wavenumber} if kernel == "maxwell" else {})


def strengths_of(kernel, inputs, points):
    """Two right-hand sides of each input: a random one and a smooth one."""
    rng = np.random.default_rng(2)

    def draw(shape):
        waves = np.tensordot(points, rng.normal(size=(3, *shape)), 1) + rng.normal(size=shape)
        return np.array([rng.normal(size=waves.shape), np.cos(waves)])

    if kernel == "maxwell":
        return {name: draw(INPUTS[name]) + 1j * draw(INPUTS[name]) for name in inputs}
    return {name: draw(INPUTS[name]) for name in inputs}


def side(strengths, index):
    return {name: values[index] for name, values in strengths.items()}


def check(result, request, strengths, targets, rows, tolerance):
    for index in range(2):
        for name, exact in direct(request | side(strengths, index), targets[rows]).items():
            assert_close(result[name][index][rows], exact, tolerance)


@pytest.mark.parametrize(("kernel", "inputs"), CASES, ids=str)
def test_each_input_to_each_output(client, kernel, inputs):
    options, strengths = options_of(kernel), strengths_of(kernel, inputs, POINTS)
    result = client.plan(POINTS, inputs=inputs, **options, **TREE).apply(**strengths, verify=50)
    assert result.plan["depth"] >= 2 and result.plan["m2l"] and result.tolerance_met
    assert set(result.measured_error) == set(result.estimated_error) == set(options["outputs"])
    assert max(result.measured_error.values()) <= TOLERANCE
    check(result, {"sources": POINTS, **options}, strengths, POINTS, ROWS, TOLERANCE)


@pytest.mark.parametrize(("kernel", "inputs"), CASES, ids=str)
def test_far_targets_have_no_near_terms_to_hide_behind(client, kernel, inputs):
    """Among the sources, a few close pairs make up most of the norm of a derivative."""
    sources, targets = POINTS[:600] / 2, POINTS[-150:] / 2 + [0.9, 0, 0]
    options, strengths = options_of(kernel), strengths_of(kernel, inputs, sources)
    result = client.plan(sources, targets, inputs=inputs, **options, **TREE).apply(**strengths)
    assert result.plan["m2l"]
    check(result, {"sources": sources, **options}, strengths, targets, slice(None), TOLERANCE)


@every_kernel
def test_the_direct_sum_in_one_shot(client, kernel):
    points, options = POINTS[:100], options_of(kernel, 2 + 0.5j)
    strengths = strengths_of(kernel, KERNELS[kernel][0], points)
    result = client.evaluate(points, **strengths, **options, method="direct")
    check(result, {"sources": points, **options}, strengths, points, slice(None), 1e-12)


@pytest.mark.parametrize("name", ["currents", "magnetic_currents", "charges"])
def test_maxwell_at_a_very_low_wavenumber(client, name):
    """The divergence of the charges' field is then 1e-12 of its other derivatives."""
    options, strengths = options_of("maxwell", 1e-6), strengths_of("maxwell", [name], POINTS)
    result = client.plan(POINTS, inputs=[name], **options, **TREE).apply(**strengths)
    assert result.plan["m2l"]
    check(result, {"sources": POINTS, **options}, strengths, POINTS, ROWS, TOLERANCE)


@pytest.mark.parametrize("name", ["stresslets", "torques"])
def test_three_sides_of_three_points_are_not_three_matrices(client, name):
    values = np.random.default_rng(3).normal(size=(3, 3, 3))
    request = {"sources": POINTS[:3], "kernel": "stokes", "outputs": ["velocity"]}
    exact = [
        direct(request | {name: one}, POINTS[:3])["velocity"]
        for one in ([values] if name == "stresslets" else values)
    ]
    assert_close(client.evaluate(**request, **{name: values}).velocity, np.squeeze(exact))


@every_kernel
def test_a_raw_body_and_a_linear_operator_have_the_order_of_the_table(kernel):
    inputs, outputs = KERNELS[kernel]
    strengths = side(strengths_of(kernel, inputs, POINTS[:50]), 0)
    request = {"sources": POINTS[:50], "inputs": inputs, "method": "direct", **options_of(kernel)}
    exact = direct(request | strengths, POINTS[:50])
    x = np.concatenate([strengths[name].ravel() for name in inputs])
    y = np.concatenate([exact[name].ravel() for name in outputs])
    with rig.Daemon() as daemon, fmmd.Client(f"http://127.0.0.1:{daemon.port}") as client:
        plan = client.plan(**request)
        raw = daemon.send("POST", f"/v1/plans/{plan.id}/apply", x.tobytes())
        assert_close(np.frombuffer(raw, y.dtype), y, 1e-12)
        assert_close(plan.as_linear_operator() @ np.outer(x, [1, 2]), np.outer(y, [1, 2]), 1e-12)


def test_the_client_knows_every_field_of_the_daemon(client):
    info = client.info()
    assert {name: tuple(shape) for name, shape in info["shapes"].items()} == INPUTS | OUTPUTS
    assert {"charges", *fmmd.Strengths.__annotations__} == set(INPUTS)


@pytest.mark.parametrize(
    ("options", "code", "field"),
    [
        (
            {"kernel": "stokes", "inputs": ["stresslets"], "cell": [1, 1, 1]},
            "unsupported",
            "inputs",
        ),
        ({"kernel": "stokes", "inputs": ["torques"], "cell": [1, 1, 1]}, "unsupported", "inputs"),
        (
            {"kernel": "stokes", "outputs": ["pressure"], "cell": [1, 1, 1]},
            "unsupported",
            "outputs",
        ),
        ({"kernel": "biot_savart", "cell": [1, 1, 1]}, "unsupported", "cell"),
        ({"kernel": "maxwell", "wavenumber": 1, "cell": [1, 1, 1]}, "unsupported", "cell"),
        ({"kernel": "biot_savart", "wavenumber": 1}, "invalid", "wavenumber"),
        ({"kernel": "biot_savart", "outputs": ["curl"]}, "invalid", "outputs"),
        ({"inputs": ["currents"]}, "invalid", "inputs"),
    ],
)
def test_refusals(client, options, code, field):
    with pytest.raises(fmmd.Error) as caught:
        client.plan(POINTS, **options)
    assert (caught.value.code, caught.value.field) == (code, field)


def test_wrong_strengths_are_named(client):
    plan = client.plan(POINTS[:5], kernel="stokes", inputs=["stresslets"])
    for shape in (5, 3), (5, 9), (4, 3, 3), (5, 3, 2):
        with pytest.raises(fmmd.InvalidError) as caught:
            plan.apply(stresslets=np.ones(shape))
        assert caught.value.field == "stresslets"
    with pytest.raises(TypeError, match=r"'stresslet'.*inputs are stresslets"):
        plan.apply(stresslet=np.ones((5, 3, 3)))
