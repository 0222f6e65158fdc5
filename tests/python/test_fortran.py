"""The Fortran module and its example, in-process and through a daemon, against sums in NumPy."""

import os
import shutil
import subprocess
from pathlib import Path

import fmmd
import formulas
import numpy as np
import pytest
import sums
from sums import assert_close

pytestmark = pytest.mark.skipif(not shutil.which("gfortran"), reason="there is no gfortran")

FILES = ["fmmd_c", "fmmd_types", "fmmd_shapes", "fmmd", "fmmd_engine", "fmmd_client"]
COMPILER = ["gfortran", "-std=f2018", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fcheck=bounds"]
LIBRARIES = Path.cwd() / ".libs"
TOKEN = "sesame"
N, M = 30, 20  # the sources and targets of fields.f90


def run(command, folder, **variables):
    environment = os.environ | {"no_proxy": "*"} | variables
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def build(root, tmp_path_factory):
    """Compiles the module once, and gives a function that makes a program with it."""
    folder = tmp_path_factory.mktemp("fortran")
    run([*COMPILER, "-O2", "-c", *(root / f"clients/fortran/{f}.f90" for f in FILES)], folder)
    link = [f"-L{LIBRARIES}", f"-Wl,-rpath,{LIBRARIES}", "-lfmmd", "-lfmmd-client"]

    def program(source, *flags):
        made = folder / Path(source).stem
        if not made.exists():
            objects = [f"{name}.o" for name in FILES]
            run([*COMPILER, *flags, root / source, *objects, *link, "-o", made], folder)
        return made

    return program


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    token = tmp_path_factory.mktemp("token") / "token"
    token.write_text(TOKEN)
    with fmmd.daemon(listen="127.0.0.1:0", token_file=token) as made:
        client = fmmd.Client(made.url, token=TOKEN)
        yield client
        client.close()


@pytest.fixture(params=["engine", "client"])
def backend(request, daemon):
    """The arguments that choose a test program's backend."""
    return [daemon.url, TOKEN] if request.param == "client" else []


def test_the_example(build, backend, daemon, tmp_path):
    program = build("clients/examples/fortran/coulomb.f90")
    printed = run([program, *backend[:1]], tmp_path, FMMD_TOKEN=TOKEN)
    table = np.loadtxt(tmp_path / "coulomb.txt")
    points, charges, some = table[:, :3], table[:, 3], table[::199]
    assert_close(some[:, 4], sums.green(points, some[:, :3]) @ charges, 1e-6)
    assert_close(some[:, 5:], sums.gradient(points, charges, some[:, :3]), 1e-6)
    assert float(printed.split()[1]) == pytest.approx(charges @ table[:, 4] / 2, rel=1e-6)
    if backend:
        assert len(table) in [plan["n_sources"] for plan in daemon.plans()]


def test_handles_shapes_and_errors(build, backend, daemon, tmp_path):
    printed = run([build("tests/fortran/calls.f90"), *backend], tmp_path)
    said = dict(line.split() for line in printed.splitlines())
    assert said["all"] == "passed"
    if backend:
        held = [plan["id"] for plan in daemon.plans()]
        assert said["kept"] in held and said["evicted"] not in held
    else:
        assert said["version"] == daemon.info()["version"]


def test_over_tls(build, tmp_path):
    certify = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key"
    certify += " -out cert -subj /CN=fmmd -addext subjectAltName=IP:127.0.0.1"
    run(certify.split(), tmp_path)
    (tmp_path / "token").write_text(TOKEN)
    serve = "fmmd --listen 127.0.0.1:0 --cache-dir cache --token-file token"
    serve += " --tls-cert cert --tls-key key"
    with subprocess.Popen(serve.split(), cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[-1]
            printed = run([build("tests/fortran/calls.f90"), url, TOKEN, "cert"], tmp_path)
        finally:
            server.terminate()
    assert url.startswith("https:") and printed.endswith("all passed\n")


def test_the_c_interface(build, daemon, tmp_path):
    program = build("tests/fortran/raw.f90", "-O2")
    printed = run([program], tmp_path, FMMD_URL=daemon.url, FMMD_TOKEN=TOKEN)
    assert printed == " 1.00000 0.50000\n" * 2


def scalar_fields(sources, targets, charges, dipoles, k):
    """The potential, gradient and, for k = 0, Hessian. Each a[n + 1] is a[n]' / distance."""
    r, d, _ = sums.pairs(sources, targets)
    z, wave = 1j * k * d, np.exp(1j * k * d) / (4 * np.pi)
    a = [wave / d, wave * (z - 1) / d**3, wave * (z * z - 3 * z + 3) / d**5, -15 * wave / d**7]
    along = np.einsum("tsa,sa->ts", r, dipoles)
    b = [charges * a[n] - along * a[n + 1] for n in range(3)]
    fields = [b[0].sum(1), np.einsum("ts,tsa->ta", b[1], r) - a[1] @ dipoles]
    if k == 0:
        mixed = np.einsum("ts,tsa,sb->tab", a[2], r, dipoles)
        hessian = np.einsum("ts,tsa,tsb->tab", b[2], r, r) - mixed - mixed.swapaxes(1, 2)
        hessian += b[1].sum(1)[:, None, None] * np.eye(3)
        fields.append(hessian[:, [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]])
    return fields


def test_every_field_of_every_kernel(build, backend, tmp_path):
    run([build("tests/fortran/fields.f90"), *backend], tmp_path)
    given = np.split(np.fromfile(tmp_path / "given"), np.cumsum([3 * N, 3 * M, N, 3 * N, 3 * N]))
    x, y, a, b = (given[i].reshape(-1, 3) for i in (0, 1, 3, 4))
    q, s = given[2], given[5].reshape(N, 3, 3)
    zq, za, zb, k = q + 1j * a[:, 0], a + 1j * s[:, :, 0], b + 1j * s[:, :, 1], 3 + 0.5j

    def vector_fields(kernel, outputs, **inputs):
        request = {"kernel": kernel, "sources": x, "outputs": outputs.split(), "wavenumber": k}
        return list(formulas.direct(request | inputs, y).values())

    exact = {
        "laplace": scalar_fields(x, y, q, a, 0),
        "yukawa": scalar_fields(x, y, q, a, 1.5j),
        "helmholtz": scalar_fields(x, y, zq, za, k),
        "stokes": vector_fields(
            "stokes", "velocity pressure velocity_gradient", forces=a, stresslets=s, torques=b
        ),
        "biot_savart": vector_fields("biot_savart", "field field_gradient", currents=a),
        "maxwell": vector_fields(
            "maxwell", "field curl divergence", currents=za, magnetic_currents=zb, charges=zq
        ),
    }
    for kernel, fields in exact.items():
        for call in ("apply", "evaluate"):
            kind = complex if kernel in ("helmholtz", "maxwell") else float
            found = np.fromfile(tmp_path / f"{kernel}.{call}", kind)
            parts = np.split(found, np.cumsum([field.size for field in fields])[:-1])
            for part, field in zip(parts, fields):
                assert_close(part, field.ravel(), 1e-12)

    shifts = (np.indices((15, 15)).reshape(2, -1).T - 7) @ np.array([[1, 0, 0.25], [0.5, 1, 0]])
    images = sum(sums.green(x + shift, y, 6j) @ q for shift in shifts)
    assert_close(np.fromfile(tmp_path / "cell"), images, 1e-9)
