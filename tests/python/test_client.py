"""The Python client, against real daemons."""

import array
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import fmmd
import numpy as np
import pytest
from sums import assert_close, dipole_potential, gradient, green, velocity

RANDOM = np.random.default_rng(1)
POINTS, VECTORS, TARGETS = RANDOM.normal(size=(3, 200, 3))
CHARGES = RANDOM.normal(size=200)
EXACT = green(POINTS) @ CHARGES


def test_every_kernel(client):
    result = client.evaluate(
        POINTS, CHARGES, targets=TARGETS[:9], outputs=["potential", "gradient"], verify=5
    )
    assert_close(result.potential, green(POINTS, TARGETS[:9]) @ CHARGES)
    assert_close(result["gradient"], gradient(POINTS, CHARGES, TARGETS[:9]))
    assert result.measured_error["gradient"] < 1e-6 and result.plan["n_targets"] == 9
    assert_close(
        client.evaluate(POINTS, dipoles=VECTORS).potential, dipole_potential(POINTS, VECTORS)
    )
    screened = client.evaluate(POINTS, CHARGES, kernel="yukawa", screening=np.float32(2))
    assert_close(screened.potential, green(POINTS, wavenumber=2j) @ CHARGES)
    wave = client.evaluate(
        POINTS, 1j * CHARGES, kernel="helmholtz", wavenumber=np.complex128(2 + 1j)
    )
    assert_close(wave.potential, green(POINTS, wavenumber=2 + 1j) @ (1j * CHARGES))
    assert_close(
        client.evaluate(POINTS, forces=VECTORS, kernel="stokes").velocity, velocity(POINTS, VECTORS)
    )


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda a: a.astype(">f8"),
        lambda a: a.astype(object),
        lambda a: np.repeat(a, 2, 0)[::2],
    ],
)
def test_any_array_like(client, convert):
    assert_close(client.evaluate(convert(POINTS), convert(CHARGES)).potential, EXACT)


def test_small_and_empty_problems(client):
    result = client.evaluate(((0, 0, 0), (2, 0, 0)), array.array("i", [1, 3]), outputs="potential")
    assert_close(result.potential, np.array([3, 1]) / (8 * np.pi))
    result.potential *= 2
    assert client.evaluate([], []).potential.shape == (0,)


@pytest.mark.parametrize(
    ("changes", "kind", "field", "words"),
    [
        ({"charges": CHARGES[:9]}, fmmd.InvalidError, "charges", "charges has 9 values"),
        ({"charges": ["1"] * 200}, ValueError, "charges", "not an array of numbers"),
        ({"charges": np.ma.masked_less(CHARGES, 0)}, ValueError, "charges", "masked"),
        ({"targets": [[1, 2, 3], [4]]}, ValueError, "targets", "not an array of numbers"),
        ({"tolerance": float("nan")}, ValueError, "tolerance", "nan"),
        ({"tolerance": 1e-15}, fmmd.ToleranceError, "tolerance", "float64 allows"),
        ({"tolerence": 1e-3}, fmmd.InvalidError, "tolerence", "there is no"),
    ],
)
def test_errors(client, changes, kind, field, words):
    with pytest.raises(kind, match=words) as caught:
        client.evaluate(**{"sources": POINTS, "charges": CHARGES, **changes})
    assert pickle.loads(pickle.dumps(caught.value)).field == field


def test_a_plan_is_created_again_from_its_own_copy_and_deleted_at_the_end(client):
    points = POINTS.copy()
    with client.plan(points, leaf_size=16, tolerance=1e-3) as plan:
        first = plan.apply([CHARGES, 2 * CHARGES]).potential
        assert_close(first, np.array([EXACT, 2 * EXACT]), 1e-3)
        points += 1
        client.delete(plan.id)
        assert np.array_equal(plan.apply([CHARGES, 2 * CHARGES]).potential, first)
    assert plan.id not in [description["id"] for description in client.plans()]
    with pytest.raises(fmmd.UnknownPlanError):
        client.delete(plan.id)


class AseCell:
    """Like ase.cell.Cell, it is no array and no list, and gives its rows only to NumPy."""

    def __array__(self, dtype=None, copy=None):
        return np.array([[1.0, 1, 0], [1, -1, 0], [0, 0, 0]])


@pytest.mark.parametrize(
    ("cell", "axes", "madelung"),
    [
        ([[0, 1, 1], [1, 0, 1], [1, 1, 0]], 3, 1.747564594633),
        (np.array([[1, 1, 0], [1, -1, 0]], np.float32), 2, 1.615542626713),
        (AseCell(), 2, 1.615542626713),
        ([(2, 0, 0)], 1, 2 * np.log(2)),
        ([[0, 0, 0], [0, 0, 0], [2, 0, 0]], 1, 2 * np.log(2)),
    ],
)
def test_a_cell_gives_the_madelung_constants(client, cell, axes, madelung):
    ions, charges = [[0, 0, 0], [1, 0, 0]], np.array([1, -1])
    exact = -madelung * charges / (4 * np.pi)
    assert_close(client.evaluate(ions, charges, cell=cell).potential, exact)
    plan = client.plan(ions, cell=cell)
    assert plan.periodic_axes == axes
    assert_close(plan.as_linear_operator() @ charges, exact)


def test_a_periodic_plan_is_created_again_with_its_cell(client):
    lengths = np.array([2.0, 3, 4])
    plan = client.plan(POINTS, cell=lengths)
    first, first_id = plan.apply(CHARGES).potential, plan.id
    assert client.plan(POINTS, cell=np.diag(lengths)).id == plan.id
    free = client.plan(POINTS, cell=None)
    assert free.id == client.plan(POINTS).id != plan.id and free.periodic_axes == 0
    lengths += 1
    client.delete(plan.id)
    assert np.array_equal(plan.apply(CHARGES).potential, first) and plan.id == first_id


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        (2, "for a cube, give three lengths"),
        ([1, 2, 3, 90, 90, 90], "three real lengths"),
        ([1, 2, 0], "length 3 of cell is not above 0"),
        (np.zeros((3, 3)), "vector 1 of cell is zero"),
        ([[1, 0, 0], [2, 0, 0]], "on one line"),
        ([[1, 0, 0], [0, 1]], "not an array of numbers"),
        ([1, np.nan, 1], "finite"),
    ],
)
def test_a_wrong_cell(client, cell, words):
    with pytest.raises(fmmd.InvalidError, match=words) as caught:
        client.plan(POINTS, cell=cell)
    assert caught.value.field == "cell"


def test_info_says_which_kernels_take_a_cell(client):
    for kernel in client.info()["kernels"]:
        options = {"kernel": kernel["name"], "method": "direct"}
        options |= {kernel["parameter"]: 1} if kernel["parameter"] else {}
        periodic = kernel["periodic"] or {"axes": []}
        for axes in (1, 2, 3):
            options["cell"] = np.eye(3)[:axes]
            if axes in periodic["axes"]:
                fields = {name: periodic[name] for name in ("inputs", "outputs")}
                assert client.plan(POINTS[:2], **options, **fields).periodic_axes == axes
            else:
                with pytest.raises(fmmd.Error) as caught:
                    client.plan(POINTS[:2], **options)
                assert (caught.value.code, caught.value.field) == ("unsupported", "cell")


def test_a_linear_operator_takes_its_shapes_from_the_daemon(client, monkeypatch):
    plan, n = client.plan(POINTS, outputs=["gradient"]), len(POINTS)
    monkeypatch.setattr(client, "info", lambda: {"shapes": {"charges": [], "gradient": [5]}})
    assert plan.as_linear_operator().shape == (5 * n, n)
    monkeypatch.setattr(client, "info", dict)  # An older daemon gives none.
    assert plan.as_linear_operator().shape == (3 * n, n)


def test_linear_operators(client):
    block = RANDOM.normal(size=(200, 2)) + 1j * RANDOM.normal(size=(200, 2))
    for options in ({}, {"kernel": "helmholtz", "wavenumber": 2}):
        matrix = green(POINTS, wavenumber=options.get("wavenumber", 0))
        operator = client.plan(POINTS, **options).as_linear_operator()
        assert operator.dtype == matrix.dtype
        for x in (CHARGES, block):
            assert_close(operator @ x, matrix @ x)
            assert_close(operator.H @ x, matrix.conj().T @ x)
    plan = client.plan(POINTS, inputs=["dipoles", "charges"], outputs=["gradient", "potential"])
    y = plan.as_linear_operator() @ np.concatenate([CHARGES, VECTORS.ravel()])
    assert np.array_equal(y[200:], plan.apply(CHARGES, dipoles=VECTORS).gradient.ravel())
    assert_close(y[:200], EXACT + dipole_potential(POINTS, VECTORS))


def test_threads_share_a_client(client):
    plan = client.plan(POINTS)
    with ThreadPoolExecutor(4) as pool:
        for scale, result in enumerate(pool.map(lambda k: plan.apply(k * CHARGES), range(40))):
            assert_close(result.potential, scale * EXACT)


def test_a_plan_outlasts_its_daemon(tmp_path):
    address, may_stop = f"unix:{tmp_path}/s", threading.Event()
    with fmmd.daemon(listen=address):
        plan = fmmd.Client(address).plan(POINTS)

    def serve():
        with fmmd.daemon(listen=address):
            may_stop.wait()

    threading.Timer(0.2, serve).start()
    try:
        assert_close(plan.apply(CHARGES).potential, EXACT)
    finally:
        may_stop.set()


def test_tokens(guarded, monkeypatch):
    with pytest.raises(fmmd.UnauthorizedError, match="token is wrong"):
        fmmd.Client(guarded, token="barley").info()
    monkeypatch.setenv("FMMD_URL", guarded)
    monkeypatch.setenv("FMMD_TOKEN", "sesame")
    assert fmmd.Client().info()["version"] == fmmd.__version__


def test_tls(tmp_path, monkeypatch):
    """Bodies travel in pieces both ways, as those of 2 GiB must before Python 3.10."""
    monkeypatch.setattr(fmmd.transport, "_LARGEST_PIECE", 100)
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    command += " -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key -out cert"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    with fmmd.daemon(
        listen="127.0.0.1:0", tls_cert=tmp_path / "cert", tls_key=tmp_path / "key"
    ) as distrustful:
        with pytest.raises(fmmd.Error, match="not trusted"):
            distrustful.info()
        with pytest.raises(fmmd.InvalidError, match="missing"):
            fmmd.Client(distrustful.url, ca_file=tmp_path / "missing")
        trusting = fmmd.Client(distrustful.url, ca_file=tmp_path / "cert")
        assert_close(trusting.evaluate(POINTS, CHARGES).potential, EXACT)


@pytest.mark.parametrize("flags", [{}, {"listen": "127.0.0.1:0"}])
def test_a_refusal_in_mid_upload_keeps_its_reason(flags):
    with (
        fmmd.daemon(max_body="1M", **flags) as small,
        pytest.raises(fmmd.TooLargeError, match="--max-body"),
    ):
        small.plan(np.zeros((2_000_000, 3)))


def test_a_private_daemon_leaves_nothing_and_says_why_it_cannot_start():
    with fmmd.daemon(threads=1, no_auth=True, cache_dir=None) as private:
        assert private.info()["threads"] == 1
    assert not os.path.exists(os.path.dirname(private.url.removeprefix("unix:")))
    with pytest.raises(fmmd.UnreachableError, match="no daemon answers"):
        fmmd.Client(private.url).info()
    with pytest.raises(fmmd.Error, match="--threads takes"), fmmd.daemon(threads=0):
        pass
    with pytest.raises(fmmd.Error, match="install the daemon"), fmmd.daemon("no-such-fmmd"):
        pass


def test_a_private_daemon_needs_no_block():
    def is_running(url):
        return os.path.exists(url.removeprefix("unix:"))

    private = fmmd.daemon()
    with private:
        private.close()  # Within a block, that only closes the connections.
        assert_close(private.evaluate(POINTS, CHARGES).potential, EXACT)
    assert not is_running(private.url)

    private = fmmd.daemon()
    assert is_running(private.url)
    private.close()
    assert not is_running(private.url)

    private = fmmd.daemon()
    plan, url = private.plan(POINTS), private.url
    del private
    assert_close(plan.apply(CHARGES).potential, EXACT)
    del plan
    assert not is_running(url)


def test_a_private_daemon_outlasts_an_interrupt_but_not_its_program():
    program = """
import os, signal, fmmd
signal.signal(signal.SIGINT, lambda *_: None)
with fmmd.daemon() as client:
    os.killpg(0, signal.SIGINT)
    client.evaluate([[0, 0, 0]], [1])
    print(client.url, flush=True)
    os.kill(os.getpid(), signal.SIGKILL)
"""
    run = subprocess.run(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, text=True, start_new_session=True
    )
    assert run.returncode == -signal.SIGKILL
    folder = os.path.dirname(run.stdout.strip().removeprefix("unix:"))
    deadline = time.monotonic() + 90
    while os.path.exists(folder):
        assert time.monotonic() < deadline
        time.sleep(0.05)
