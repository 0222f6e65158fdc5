"""fmmctl's commands, flags and outputs."""

import json
import os
import pty
import re
import resource
import signal
import subprocess

import fmmd
import h5py
import meshio
import numpy as np
import pytest
from sums import assert_close, gradient, green

TABLE = np.random.default_rng(1).uniform(-1, 1, (300, 4))
POINTS, CHARGES = TABLE[:, :3], TABLE[:, 3]
POTENTIAL, GRADIENT = green(POINTS) @ CHARGES, gradient(POINTS, CHARGES)
BOTH = "--outputs=potential,gradient"


@pytest.fixture(autouse=True)
def particles(tmp_path):
    np.save(tmp_path / "in.npy", TABLE)


def test_the_example_gives_the_madelung_constant(fmmctl, root):
    result = fmmctl.eval(root / "clients/examples/salt.csv")
    assert 4 * np.pi * result["potential"][0] == pytest.approx(-1.747565, rel=0.003)


@pytest.mark.parametrize(
    ("cell", "madelung"),
    [
        ("0,1,1;1,0,1;1,1,0", 1.747564594633),
        ("0,1,1,1,0,1,1,1,0", 1.747564594633),
        ("1, 1, 0; 1, -1, 0", 1.615542626713),
        ("-1 -1 0  1 -1 0  0 0 0", 1.615542626713),
        ("2,0,0;", 2 * np.log(2)),
    ],
)
def test_a_cell_gives_the_madelung_constants(fmmctl, client, cell, madelung):
    ions = fmmctl.write("ions.csv", "x,y,z,q\n0,0,0,1\n1,0,0,-1\n")
    for place in ([], ["--url", client.url]):
        potential = fmmctl.eval(ions, "--cell", cell, *place)["potential"]
        assert_close(4 * np.pi * potential, madelung * np.array([-1, 1]))


def test_three_lengths_are_a_box_and_its_plan_is_marked(fmmctl):
    with fmmd.daemon() as client:
        exact = client.evaluate(POINTS, CHARGES, cell=np.diag([2, 3, 4]), method="direct")
        for place in ([], ["--url", client.url]):
            assert_close(
                fmmctl.eval("in.npy", "--cell=2,3,4", *place)["potential"], exact.potential
            )
        fmmctl.eval("in.npy", "--url", client.url)
        _, free, periodic, _ = fmmctl.succeeds("plans", "--url", client.url).splitlines()
    assert free.endswith("-> potential") and periodic.endswith("-> potential (periodic in 3D)")


def test_csv_and_the_measured_error(fmmctl):
    run = fmmctl.run("eval", "in.npy", BOTH, "--leaf-size", 8, "--tolerance", 1e-2, "--verify", 999)
    header, *lines = run.stdout.decode().splitlines()
    assert header == "potential,gradient_x,gradient_y,gradient_z"
    error = np.linalg.norm(np.loadtxt(lines, delimiter=",")[:, 0] - POTENTIAL) / np.linalg.norm(
        POTENTIAL
    )
    measured = re.search(rb"potential, at 300 targets: (\S+)", run.stderr)
    assert 1e-9 < error <= 1e-2 and float(measured[1]) == pytest.approx(error, rel=0.06)


def test_other_formats(fmmctl, tmp_path):
    for ending in ("npy", "h5", "vtk", "tsv"):
        assert fmmctl.succeeds("eval", "in.npy", BOTH, "-o", f"out.{ending}") == ""
    table = np.column_stack([POTENTIAL, GRADIENT])
    assert_close(np.load(tmp_path / "out.npy"), table)
    assert_close(np.loadtxt(tmp_path / "out.tsv", skiprows=1), table)
    mesh = meshio.read(tmp_path / "out.vtk")
    with h5py.File(tmp_path / "out.h5") as file:
        for points, data in ((mesh.points, mesh.point_data), (file["targets"], file)):
            assert np.array_equal(points, POINTS)
            assert_close(np.ravel(data["potential"]), POTENTIAL)
            assert_close(data["gradient"][:], GRADIENT)


def test_complex_results(fmmctl, tmp_path):
    for ending in ("npy", "h5", "vtk"):
        fmmctl.succeeds(
            "eval", "in.npy", BOTH, "--kernel=helmholtz", "--wavenumber=3", "-o", f"out.{ending}"
        )
    table, data = np.load(tmp_path / "out.npy"), meshio.read(tmp_path / "out.vtk").point_data
    assert_close(table[:, 0], green(POINTS, wavenumber=3) @ CHARGES)
    assert np.array_equal(data["gradient_real"] + 1j * data["gradient_imag"], table[:, 1:])
    with h5py.File(tmp_path / "out.h5") as file:
        assert np.array_equal(file["gradient"], table[:, 1:])


def test_a_matrix_goes_row_by_row_in_every_format(fmmctl, client, tmp_path):
    currents = np.roll(POINTS, 1, axis=0)
    np.save(tmp_path / "wires.npy", np.hstack([POINTS, currents]))
    r = POINTS[:, None] - POINTS
    rho = np.linalg.norm(r, axis=2) + np.diag(np.full(len(POINTS), np.inf))
    turning = np.cross(currents[:, None], np.eye(3))  # [n, j, i] is component i of current x e_j
    exact = np.einsum("nji,mn->mij", turning, rho**-3)
    exact -= 3 * np.einsum("mni,mnj,mn->mij", np.cross(currents, r), r, rho**-5)
    exact /= 4 * np.pi

    command = "wires.npy", "--kernel=biot_savart", "--outputs=field_gradient"
    for place in ([], ["--url", client.url]):
        table = fmmctl.eval(*command, *place)
        assert table.dtype.names == tuple(f"field_gradient_{a}{b}" for a in "xyz" for b in "xyz")
        assert_close(np.array(table.tolist()), exact.reshape(-1, 9))
    for ending in ("npy", "h5", "vtk"):
        fmmctl.succeeds("eval", *command, "-o", f"out.{ending}")
    assert_close(np.load(tmp_path / "out.npy"), exact.reshape(-1, 9))
    data = meshio.read(tmp_path / "out.vtk").point_data
    assert_close(data["field_gradient"], exact.reshape(-1, 9))
    with h5py.File(tmp_path / "out.h5") as file:
        assert file["field_gradient"].shape == exact.shape
        assert_close(file["field_gradient"][:], exact)


def test_the_outputs_of_maxwell(fmmctl, tmp_path):
    """At a whole wavelength along z, 4 pi G is 1 and its slope is 2 pi i - 1."""
    command = (
        *(fmmctl.write("a.csv", "0,0,0,2,0,3\n"), "--targets", fmmctl.write("b.csv", "0,0,1\n")),
        *("--kernel=maxwell", f"--wavenumber={2 * np.pi}", "--outputs=field,curl,divergence"),
    )
    slope = 2j * np.pi - 1
    exact = {"field": [2, 0, 3], "curl": [0, 2 * slope, 0], "divergence": [3 * slope]}
    table = fmmctl.eval(*command)
    assert table.dtype.names[9::4] == ("curl_y_imag", "divergence_imag")
    assert_close(
        4 * np.pi * np.array(table[0].tolist()).view(complex), np.hstack([*exact.values()])
    )
    for ending in ("h5", "vtk"):
        fmmctl.succeeds("eval", *command, "-o", f"out.{ending}")
    data = meshio.read(tmp_path / "out.vtk").point_data
    with h5py.File(tmp_path / "out.h5") as file:
        for name, values in exact.items():
            for found in (file[name][:], data[f"{name}_real"] + 1j * data[f"{name}_imag"]):
                assert_close(4 * np.pi * found.ravel(), np.array(values))


def test_softening(fmmctl, client):
    """At half the radius h of the spline, 4 pi G is 28 / (15 h). From h on it is 1 / distance."""
    stars = fmmctl.write("stars.csv", "x,y,z,mass\n0,0,0,15\n1,0,0,0\n0,3,0,0\n")
    for place in ([], ["--url", client.url]):
        potential = fmmctl.eval(stars, "--softening", 2, *place)["potential"]
        assert_close(4 * np.pi * potential, np.array([0, 14, 5]))
    assert "-> potential (softening 2)" in fmmctl.succeeds("plans", "--url", client.url)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--tolerance=small", 'takes a number, not "small"'),
        ("--tolerance=1e-20", "float64 allows"),
        ("--order=4 --tolerance=1e-3", "only one of them"),
        ("--frame=0", "takes a whole number from 1"),
        ("--periodic --cell=1,1,1", "choose one"),
        ("--input-format=xyz", "is for text"),
        ("--outputs=force", 'not "force"'),
        ("--cell=", "--cell takes three lengths"),
        ("--cell=1,2", 'or nine numbers, not "1,2"'),
        ("--cell=1,2,3,90,90,90", "--cell takes three lengths"),
        ("--cell=1,2,3,", "--cell takes three lengths"),
        ("--cell=1,2-3", "--cell takes three lengths"),
        ("--cell=1,nan,3", "--cell takes three lengths"),
        ("--cell=1,0,0,0,1,0,0,0,1,0", "--cell takes three lengths"),
        ("--cell=1,0;0,1", "--cell takes three lengths"),
        ("--cell=1,0,0;0,1,0;0,0,1;1,1,1", "--cell takes three lengths"),
        ("--cell=0,0,1", 'give their vectors, as in "1,0,0;0,1,0" or "0,0,1;"'),
        ("--cell=0,0,0;", "every vector in --cell is zero"),
        ("--cell=1,0,0;2,0,0", "on one line"),
        ("--cell=1,1,1 --kernel=helmholtz --wavenumber=1", "no periodic sums"),
        ("--softening=-1", "it is a radius"),
        ("--softening=1 --kernel=stokes", "takes no softening"),
        ("--softening=1 --outputs=hessian", "softening is for charges"),
        ("--colour", 'no flag "--colour"'),
        ("--verify", "needs a value"),
        ("other.npy", "one FILE"),
        ("-o in.npy", "would replace in.npy"),
        ("-o out.xlsx", 'as "xlsx"'),
        ("-o nowhere/out.csv", "No such file"),
        ("-o /dev/full", "No space"),
        ("--url=unix:nowhere", "nothing accepts connections"),
    ],
)
def test_a_wrong_command(fmmctl, flags, words):
    assert words in fmmctl.fails("eval", "in.npy", *flags.split())


def test_a_failed_write_leaves_the_old_file(fmmctl, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    fmmctl.write("out.csv", "old")
    assert "cannot write" in fmmctl.fails("eval", "in.npy", "-o", "out.csv", preexec_fn=limit)
    assert {path.name for path in tmp_path.iterdir()} == {"in.npy", "out.csv"}
    assert (tmp_path / "out.csv").read_text() == "old"


def test_progress_shows_on_a_terminal_and_an_interruption_leaves_nothing(tmp_path):
    ours, theirs = pty.openpty()
    command = ["fmmctl", "eval", "-", "-o", "out.csv"]
    with subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.PIPE, stderr=theirs) as process:
        os.close(theirs)
        assert os.read(ours, 100).startswith(b"\rreading the sources, ")
        assert len(list(tmp_path.glob("out.csv*"))) == 1
        process.terminate()
        assert process.wait() == -signal.SIGTERM
    assert not list(tmp_path.glob("out.csv*"))


def test_a_daemon_with_a_token(fmmctl, guarded):
    assert "needs its token" in fmmctl.fails("info", "--url", guarded)
    assert fmmctl.succeeds("ping", "--url", guarded) == ""
    assert "no-socket" in fmmctl.fails("ping", "--url", "unix:no-socket")
    remote = "--url", guarded, "--token-file", "token"
    assert json.loads(fmmctl.succeeds("info", *remote))["ranks"] == 1
    assert_close(fmmctl.eval("in.npy", *remote)["potential"], POTENTIAL)
    environment = os.environ | {"FMMD_URL": guarded, "FMMD_TOKEN": "sesame"}
    fmmctl.eval("in.npy", "--kernel=yukawa", "--screening=2", env=environment)

    _, yukawa, laplace = [line.split() for line in fmmctl.succeeds("plans", *remote).splitlines()]
    assert yukawa[1:4] == ["yukawa", "300", "300"]
    assert "0 plans have" in fmmctl.fails("delete", laplace[0], "none", *remote)
    fmmctl.succeeds("delete", yukawa[0], *remote)
    (left,) = json.loads(fmmctl.succeeds("plans", "--json", *remote))["plans"]
    assert left["id"].startswith(laplace[0])


def test_both_clients_list_more_plans_than_a_page_holds(fmmctl):
    with fmmd.daemon() as client:
        made = [client.evaluate([[x, 0, 0]], [1]).plan["id"] for x in range(1001)]
        assert [plan["id"] for plan in client.plans()] == sorted(made)
        listed = json.loads(fmmctl.succeeds("plans", "--json", "--url", client.url))
        assert listed == {"plans": client.plans()}
        fmmctl.succeeds("delete", max(made)[:12], "--url", client.url)
        made.remove(max(made))
        assert [plan["id"] for plan in client.plans()] == made[::-1]


def test_every_option_is_a_flag(fmmctl, client):
    lines = fmmctl.succeeds("--help").splitlines()
    for option in client.info()["options"]:
        flag = "--" + option["name"].replace("_", "-")
        (line,) = (line for line in lines if line.startswith(f"  {flag} "))
        assert all(words in line for words in (option["help"], *option["choices"]))
        value = "1,1,1" if flag == "--cell" else "1"
        assert f"{flag} is only for eval" in fmmctl.fails("ping", flag, value)


def test_the_manual_has_every_flag(fmmctl, root):
    flags = set(re.findall(r"^  (--[\w-]+)", fmmctl.succeeds("--help"), re.MULTILINE))
    manual = (root / "docs/fmmctl.1").read_text().replace("\\-", "-")
    assert len(flags) > 20 and flags <= set(re.findall(r"--[\w-]+", manual))


@pytest.mark.parametrize(("kernel", "flag"), [("helmholtz", "wavenumber"), ("yukawa", "screening")])
def test_a_kernel_without_its_parameter_is_laplace_s_with_a_warning(fmmctl, kernel, flag):
    file = fmmctl.write("two.csv", "x,y,z,charge\n0,0,0,1\n2,0,0,1\n")
    run = fmmctl.run("eval", file, f"--kernel={kernel}", text=True)
    assert run.returncode == 0 and f"warning: the {kernel} kernel has no --{flag}" in run.stderr
    assert float(run.stdout.splitlines()[1].split(",")[0]) == pytest.approx(1 / (8 * np.pi))
    meant = fmmctl.run("eval", file, f"--kernel={kernel}", f"--{flag}=0", text=True)
    assert (meant.stdout, meant.stderr) == (run.stdout, "")
