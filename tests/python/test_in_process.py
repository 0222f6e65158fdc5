"""fmmd.evaluate and fmmd.plan: what a daemon would answer, and good manners within the process."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import fmmd
import numpy as np
import pytest
from sums import assert_close, green

RANDOM = np.random.default_rng(1)
POINTS, VECTORS, TARGETS = RANDOM.random((3, 600, 3))
CHARGES = RANDOM.normal(size=600)
EXACT = green(POINTS) @ CHARGES
TREE = {"tolerance": 1e-3, "leaf_size": 30}


def without_history(description):
    return {name: value for name, value in description.items() if name != "cache"}


@pytest.mark.parametrize(
    "request_",
    [
        {"charges": CHARGES, "verify": 10},
        {"charges": [CHARGES, 2 * CHARGES], "targets": TARGETS[:70], "estimate": False, **TREE},
        {"dipoles": VECTORS, "outputs": ["hessian", "potential"], "targets": POINTS, **TREE},
        {"charges": CHARGES, "order": 4, "rank": 20, "depth": 3, "precision": "float64"},
        {"charges": CHARGES, "softening": 0.01, "outputs": "gradient", "refine": False, **TREE},
        {"charges": CHARGES, "cell": [[1, -0.0, 0.3]], **TREE},
        {"charges": CHARGES, "kernel": "yukawa", "screening": 1e-7, "method": "direct"},
        {"charges": CHARGES, "kernel": "helmholtz", "wavenumber": 1j, **TREE},
        {"stresslets": RANDOM.random((600, 3, 3)), "kernel": "stokes", "outputs": ["pressure"]},
        {"currents": VECTORS, "charges": 1j * CHARGES, "kernel": "maxwell", "wavenumber": 2},
        {"sources": [], "dipoles": [], "targets": TARGETS[:2]},
        {"charges": CHARGES, "targets": []},
    ],
)
def test_results_are_a_daemon_s(client, request_):
    here, there = (place.evaluate(**{"sources": POINTS, **request_}) for place in (fmmd, client))
    assert list(here.outputs) == list(there.outputs)
    for name, values in there.outputs.items():
        assert here[name].dtype == values.dtype
        assert_close(here[name], values, 1e-6)
    assert without_history(here.plan) == without_history(there.plan)
    assert (here.tolerance_met, here.refinements) == (there.tolerance_met, there.refinements)
    for name in "seconds", "estimated_error", "measured_error":
        assert list(getattr(here, name)) == list(getattr(there, name))


def refusal(call, **arguments):
    with pytest.raises(fmmd.Error) as caught:
        call(**arguments)
    error = caught.value
    return type(error), str(error), error.code, error.field, error.status


WRONG_VALUES = True, "two", "", -1, 0.5, 2.0**31, [], [1], ["forces"], ["speed"], {"real": 1}


@pytest.mark.parametrize(
    "changes",
    [
        *(
            {name: value}
            for name in ("kernel", "order", "m2l", "outputs")
            for value in WRONG_VALUES
        ),
        *({"tolerance": value} for value in (True, "1e-3", 0, -1, 0.5, 1e-15)),
        *({"wavenumber": value} for value in (0, 2, "2", {"real": 1, "imag": "1"})),
        *({"cell": value} for value in ([1, 2], [1, 0, 1], [1j, 1, 1], [np.inf] * 3, [[0, 0, 0]])),
        *(
            {"sources": value}
            for value in (None, POINTS.T, POINTS[0], 1j * POINTS, [[np.nan] * 3] * 600)
        ),
        *(
            {"charges": value}
            for value in (None, CHARGES[1:], VECTORS, 1j * CHARGES, 1e308 * CHARGES**0)
        ),
        *({"dipoles": value} for value in (VECTORS.T, [VECTORS], CHARGES, np.ones((0, 600, 3)))),
        {"softening": "1"},
        {"inputs": ["dipoles"]},
        {"kernel": "biot_savart", "charges": None, "currents": VECTORS, "cell": [1, 1, 1]},
        {"sources": [], "charges": np.ones((70_000, 0))},
        {"tolerence": 1e-3},
        {"verify": -1},
        {"refine": "yes"},
        {"refine": True, "estimate": False},
    ],
    ids=lambda changes: " ".join(changes),
)
def test_errors_are_a_daemon_s(client, changes):
    request = {"sources": POINTS, "charges": CHARGES, **changes}
    assert refusal(fmmd.evaluate, **request) == refusal(client.evaluate, **request)


def test_a_plan_s_errors_are_a_daemon_s(client):
    here, there = fmmd.plan(POINTS), client.plan(POINTS)
    for wrong in {}, {"dipoles": VECTORS}, {"charges": CHARGES, "outputs": ["gradient"]}:
        assert refusal(here.apply, **wrong) == refusal(there.apply, **wrong)
    for wrong in {"charges": CHARGES}, {"verify": 1}, {"colour": "red"}:
        assert refusal(fmmd.plan, sources=POINTS, **wrong) == refusal(
            client.plan, sources=POINTS, **wrong
        )


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"charges": 1.0}, r"charges is one number; .* np\.full"),
        ({"sources": POINTS.T}, r"\[3, 600\], but must be \[N, 3\].*pass its transpose"),
        ({"dipoles": VECTORS.T}, "pass its transpose"),
        ({"charges": VECTORS}, "pass its transpose"),
    ],
)
def test_common_slips_are_told_the_cure(changes, cure):
    with pytest.raises(fmmd.InvalidError, match=cure):
        fmmd.evaluate(**{"sources": POINTS, "charges": CHARGES, **changes})


@pytest.mark.filterwarnings("error")
def test_helmholtz_without_a_wavenumber_is_laplace_with_a_warning(client):
    for place in fmmd, client:
        with pytest.warns(UserWarning, match="no wavenumber") as caught:
            assert_close(place.evaluate(POINTS, CHARGES, kernel="helmholtz").potential, EXACT)
            place.plan(POINTS, kernel="helmholtz")
        assert [warning.filename for warning in caught] == [__file__] * 2
        place.evaluate(POINTS, CHARGES, kernel="helmholtz", wavenumber=0)


@pytest.mark.parametrize(("cell", "difference"), [(None, 0), ([1, 1, 0.5], 1e-3)])
def test_results_and_plans_print_and_pickle(cell, difference):
    """A periodic plan is made again from its wrapped points, which may get another tree."""
    points = POINTS.copy()
    plan = fmmd.plan(points, TARGETS, cell=cell, **TREE)
    points += 0.1
    result = pickle.loads(pickle.dumps(plan.apply(CHARGES)))
    assert repr(result).startswith("<fmmd.Result: potential (600,), error about ")
    assert "tolerance met" in repr(result) and "charges at 600 sources" in repr(plan)
    copy = pickle.loads(pickle.dumps(plan))
    plan.delete()
    for again in copy, plan:
        assert_close(again.apply(CHARGES).potential, result.potential, difference)
        assert again.id == result.plan["id"]


def test_plans_share_operators_until_they_are_freed():
    def origin():
        return fmmd.plan(RANDOM.random((600, 3)), order=3).description["cache"]["operators"]

    fmmd.free_memory()
    assert [origin(), origin()] == ["built", "memory"]
    fmmd.free_memory()
    assert origin() == "built"


def test_no_contiguous_array_is_copied():
    points = RANDOM.random((100_000, 3))
    points.flags.writeable = False
    tracemalloc.start()
    fmmd.evaluate(points, dipoles=points, targets=TARGETS[:1], method="direct")
    fmmd.plan(points, TARGETS[:1], inputs=["dipoles"], method="direct").apply(dipoles=points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < points.nbytes / 10


def test_an_array_that_is_not_aligned():
    charges = np.frombuffer(b"\0" + CHARGES.tobytes(), offset=1)
    assert_close(fmmd.evaluate(POINTS, charges).potential, EXACT)


def test_threads_share_a_plan():
    plan = fmmd.plan(POINTS, **TREE)
    with ThreadPoolExecutor(4) as pool:
        for scale, result in enumerate(pool.map(lambda k: plan.apply(k * CHARGES), range(20))):
            assert_close(result.potential, scale * EXACT, 1e-3)


def test_ctrl_c_stops_a_sum_of_hours():
    """The timer can fire only if the sum has released the GIL."""
    points = RANDOM.random((3_000_000, 3))
    plan = fmmd.plan(points, method="direct")
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        plan.apply(points[:, 0])
    assert_close(fmmd.evaluate(POINTS, CHARGES).potential, EXACT)


def potential_of_order(order):
    return fmmd.evaluate(POINTS, CHARGES, order=order, leaf_size=30).potential


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_while_another_thread_builds_operators():
    must_stop = threading.Event()

    def build_over_and_over():
        while not must_stop.is_set():
            fmmd.free_memory()
            potential_of_order(6)

    potential_of_order(6)
    with ThreadPoolExecutor(1) as threads:
        builder = threads.submit(build_over_and_over)
        try:
            with multiprocessing.get_context("fork").Pool(3) as pool:
                found = pool.map_async(potential_of_order, [6] * 6).get(120)
        finally:
            must_stop.set()
        builder.result()
    assert_close(np.array(found), np.array([EXACT] * 6), 1e-4)


def test_a_sum_at_exit_and_a_plan_that_is_never_deleted():
    program = """
import atexit, fmmd
plan = fmmd.plan([[0, 0, 0], [1, 0, 0]])
atexit.register(lambda: print(plan.apply([1, 1]).potential[0]))"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert float(run.stdout) == pytest.approx(1 / (4 * np.pi))
