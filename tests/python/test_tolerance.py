"""The estimate, refinement and linear plans, through the Python client and fmmctl."""

import inspect
import re
import warnings

import fmmd
import numpy as np
import pytest
from fmmd.request import Request
from scipy.sparse.linalg import LinearOperator, gmres
from shell import DIRECT_ERROR, OPTIONS, TOLERANCE, Shell
from sums import assert_tree

pytestmark = pytest.mark.filterwarnings("error::fmmd.ToleranceWarning")
SHELL = Shell(48)
RANDOM = np.random.default_rng(1)
ORDINARY = RANDOM.normal(size=len(SHELL.sources))


@pytest.fixture(scope="module")
def plan(client):
    return client.plan(SHELL.sources, SHELL.targets, **OPTIONS)


def evaluate(client, **choices):
    return client.evaluate(
        SHELL.sources, SHELL.charges, targets=SHELL.targets, **OPTIONS, **choices
    )


def test_an_answer_that_holds_is_not_refined(plan):
    plain, refined = plan.apply(ORDINARY), plan.apply(ORDINARY, refine=True)
    assert plain.tolerance_met is True
    assert_tree(refined, highest_order=5)
    assert list(plain.estimated_error) == ["potential", "gradient"]
    assert all(0 < error <= TOLERANCE for error in plain.estimated_error.values())
    assert np.array_equal(plain.gradient, refined.gradient)


@pytest.mark.parametrize("side", [5, 6, 8, 12])
def test_the_rounding_of_a_small_crystal_is_seen(client, side):
    """The forces nearly cancel, and the answer and its check may both be summed in float32."""
    sites = np.indices(3 * [side]).reshape(3, -1).T
    points, charges = 2.82 * sites, (-1.0) ** sites.sum(axis=1)
    offsets = points[:, None] - points
    cubes = np.linalg.norm(offsets, axis=2) ** 3 + np.eye(len(points))
    exact = -np.einsum("ijk,ij,j->ik", offsets, 1 / cubes, charges) / (4 * np.pi)

    def error(result):
        return np.linalg.norm(result.gradient - exact) / np.linalg.norm(exact)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fmmd.ToleranceWarning)
        first = client.evaluate(points, charges, outputs=["gradient"], refine=False)
    assert first.estimated_error["gradient"] > 0.7 * error(first)
    assert error(client.evaluate(points, charges, outputs=["gradient"])) <= 1e-6


def test_a_miss_warns_at_the_callers_line(client, plan):
    unrefined = {"targets": SHELL.targets, "refine": False, **OPTIONS}
    with pytest.warns(fmmd.ToleranceWarning, match="for the gradient.*refine=True") as caught:
        line = inspect.currentframe().f_lineno
        applied = plan.apply(SHELL.charges)
        one_shot = client.evaluate(SHELL.sources, SHELL.charges, **unrefined)
    assert [(w.filename, w.lineno - line) for w in caught] == [(__file__, 1), (__file__, 2)]
    for result in (applied, one_shot):
        error = SHELL.error(result.gradient)
        assert error > 3 * TOLERANCE and result.tolerance_met is False and result.refinements == 0
        assert error / 3 < result.estimated_error["gradient"] < 3 * error


def test_refining_cures_a_miss_and_leaves_the_plan_alone(client, plan):
    before = plan.apply(SHELL.charges, estimate=False)
    for result in (plan.apply(SHELL.charges, refine=True), evaluate(client)):
        assert result.tolerance_met is True and result.refinements > 0
        assert DIRECT_ERROR < SHELL.error(result.gradient) <= TOLERANCE
        assert result.plan["id"] == plan.id
    after = plan.apply(SHELL.charges, estimate=False)
    assert np.array_equal(after.gradient, before.gradient)
    assert after.plan["order"] == before.plan["order"]


def test_a_sum_that_cancels_beyond_float64_misses_even_when_refined(client, fmmctl, tmp_path):
    charges = Shell(48, excess=0).charges
    with pytest.warns(fmmd.ToleranceWarning, match="further than float64 can hold"):
        result = client.evaluate(SHELL.sources, charges, targets=SHELL.targets, outputs="gradient")
    assert result.tolerance_met is False

    np.save(tmp_path / "shell.npy", np.column_stack([SHELL.sources, charges]))
    np.save(tmp_path / "inside.npy", SHELL.targets)
    run = fmmctl.run("eval", "shell.npy", "--targets=inside.npy", "--outputs=gradient")
    assert run.returncode == 0 and b"further than float64 can hold" in run.stderr


def test_in_a_cell_a_net_charge_refines_unless_told_not_to(client):
    """The fields of equal charges on a grid cancel, but for that of the one that is moved."""
    grid, charges = np.indices((12, 12, 12), float).reshape(3, -1).T, np.ones(12**3)
    options = {"cell": [12] * 3, "outputs": ["gradient"], "tolerance": 1e-2, "leaf_size": 50}
    perfect = client.plan(grid, **options)
    grid[0, 0] += 0.01
    plan = client.plan(grid, **options)
    result = plan.apply(charges)
    assert result.tolerance_met is True and result.refinements > 0
    with pytest.warns(fmmd.ToleranceWarning, match="net total in the cell.*refine=True"):
        assert plan.apply(charges, refine=False).refinements == 0
    with pytest.warns(fmmd.ToleranceWarning, match="further than float64 can hold"):
        assert perfect.apply(charges).refinements > 0


def test_a_tiny_apply_that_may_refine_unasked_goes_through_the_queue(client):
    points, charges = np.random.default_rng(2).random((150, 3)), np.ones(150)
    plan = client.plan(points, cell=[1, 1, 1], tolerance=0.1, leaf_size=30)
    assert plan.description["order"] is not None
    assert plan.apply(charges).seconds["queue"] > 0
    assert plan.apply(charges, estimate=False).seconds["queue"] == 0


def test_the_check_can_be_skipped(client, plan):
    for result in (plan.apply(SHELL.charges, estimate=False), evaluate(client, estimate=False)):
        assert (result.estimated_error, result.tolerance_met, result.refinements) == ({}, None, 0)
        assert SHELL.error(result.gradient) > TOLERANCE
    with pytest.raises(fmmd.InvalidError, match="refine needs the estimate"):
        plan.apply(SHELL.charges, refine=True, estimate=False)


def test_an_order_has_an_estimate_but_no_verdict(client):
    result = client.evaluate(SHELL.sources, ORDINARY, order=3, refine=True)
    assert result.estimated_error["potential"] > 0
    assert result.tolerance_met is None and result.refinements == 0


def test_a_linear_operator_is_quiet(plan):
    field = (plan.as_linear_operator() @ SHELL.charges)[len(SHELL.targets) :]
    assert SHELL.error(field.reshape(-1, 3)) > TOLERANCE


def test_an_older_daemon_is_not_asked_to_skip_the_check(client, monkeypatch):
    plan = client.plan(SHELL.sources, SHELL.targets, precision="float64", **OPTIONS)
    sent, make = [], Request.of
    monkeypatch.setattr(Request, "of", lambda fields: sent.append(fields) or make(fields))
    plan.as_linear_operator() @ ORDINARY
    del plan.description["linear"]
    assert not plan.linear
    plan.as_linear_operator() @ ORDINARY
    assert [fields["estimate"] for fields in sent] == [False, None]


def test_gmres_converges_through_a_float64_plan(client):
    points, b = RANDOM.uniform(size=(3000, 3)), RANDOM.normal(size=3000)
    options = {"tolerance": 1e-4, "leaf_size": 60}
    default, plan = (client.plan(points, precision=p, **options) for p in ("auto", "float64"))
    assert plan.linear and not default.linear
    assert plan.id != default.id == client.plan(points, **options).id

    single_layer = plan.as_linear_operator()
    matrix = LinearOperator(single_layer.shape, lambda x: x + single_layer @ x / 300, dtype=float)
    x, failed = gmres(matrix, b, rtol=5e-12, restart=40, maxiter=1)
    assert not failed and np.linalg.norm(matrix @ x - b) <= 1e-11 * np.linalg.norm(b)


@pytest.mark.parametrize("is_remote", [False, True])
def test_fmmctl_refines_or_warns(fmmctl, client, tmp_path, is_remote):
    np.save(tmp_path / "shell.npy", np.column_stack([SHELL.sources, SHELL.charges]))
    np.save(tmp_path / "inside.npy", SHELL.targets)
    command = "eval shell.npy --targets inside.npy --outputs gradient -o out.npy --leaf-size 40"
    command = [*command.split(), "--tolerance", TOLERANCE, *(["--url", client.url] * is_remote)]

    run = fmmctl.run(*command)
    assert (run.returncode, run.stderr) == (0, b"")
    assert DIRECT_ERROR < SHELL.error(np.load(tmp_path / "out.npy")) <= TOLERANCE

    run = fmmctl.run(*command, "--no-refine", "--precision", "float64", "--verify", 10)
    error = SHELL.error(np.load(tmp_path / "out.npy"))
    warning = r"warning: the gradient misses the tolerance of 0.001, .* of (\S+); .*--no-refine"
    estimate = re.search(warning, run.stderr.decode())[1]
    assert run.returncode == 0 and TOLERANCE < error / 3 < float(estimate) < 3 * error
    assert f"estimated error of the gradient, over all targets: {estimate}" in run.stderr.decode()
    if is_remote:
        assert any(p["linear"] and p["outputs"] == ["gradient"] for p in client.plans())
