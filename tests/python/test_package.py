"""The Python package as a user installs it, and its examples."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

PIP = sys.executable, "-m", "pip", "--disable-pip-version-check"
ALONE = "--no-deps", "--no-build-isolation", "--no-index"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def install(requirement, folder, **variables):
    """Returns a function that runs a script with that package, and with no SciPy."""
    run(
        *PIP,
        "install",
        *ALONE,
        "--target",
        folder / "site",
        requirement,
        env=os.environ | variables,
    )
    assert (folder / "site/fmmd/py.typed").exists()
    environment = os.environ | {"PYTHONPATH": f"{folder}/site", "FMMD_ENGINE": ""}
    start = f"""import sys; sys.modules["scipy"] = None
import fmmd, numpy as np
assert fmmd.__file__.startswith("{folder}/site")
"""
    return lambda script: run(sys.executable, "-c", start + script, env=environment)


def test_an_sdist_builds_the_engine(root, tmp_path):
    """The real files and flags, but quickly: unoptimised, and without the wide vector code."""
    hatchling = sys.executable, "-m", "hatchling", "build", "--target", "sdist"
    run(*hatchling, "--directory", tmp_path, cwd=root / "clients/python")
    (sdist,) = tmp_path.glob("fmmd-*.tar.gz")
    quickly = {"CFLAGS": "-O0", "FMMD_DISABLE": "avx2 avx512 neon"}
    python = install(sdist, tmp_path, FMMD_BUILD_ENGINE="yes", **quickly)
    maps = python("""
points = np.random.default_rng(1).random((500, 3))
result = fmmd.evaluate(points, points[:, 0], tolerance=1e-2, leaf_size=20, verify=500)
assert result.plan["order"] and 0 < result.measured_error["potential"] < 1e-2
print(open("/proc/self/maps").read())""")
    assert f"{tmp_path}/site/fmmd/lib/libscipy_openblas.so" in maps and "/libopenblas" not in maps


def test_without_a_compiler_git_gives_a_client_that_says_so(root, tmp_path):
    for name in "Makefile.am", "clients/python":
        copy = shutil.copytree if (root / name).is_dir() else shutil.copy
        (tmp_path / "clone").mkdir(exist_ok=True)
        copy(root / name, tmp_path / "clone" / name)
    for words in "init", "add .", "-c user.name=test -c user.email=test@localhost commit -m all":
        run("git", *words.split(), cwd=tmp_path / "clone")
    url = f"git+file://{tmp_path}/clone#subdirectory=clients/python"
    value, message = install(url, tmp_path, CC="no-such-cc")("""
with fmmd.daemon() as client:
    print(client.evaluate([[0, 0, 0], [1, 0, 0]], [1, 1]).potential[0])
try:
    fmmd.evaluate([[0, 0, 0]], [1])
except fmmd.NoEngineError as error:
    print(error)""").splitlines()
    assert float(value) == pytest.approx(1 / (4 * np.pi))
    assert "no C compiler (no-such-cc)" in message and "install its wheel" in message


def test_the_solver_example(root):
    output = run(sys.executable, root / "clients/python/examples/capacitance.py", "10000")
    assert float(re.search(r"capacitance ([\d.]+)", output)[1]) == pytest.approx(
        4 * np.pi, rel=2e-3
    )


def test_the_n_body_example(root):
    output = run(sys.executable, root / "clients/python/examples/nbody.py", "3000", "50")
    assert 0 < float(re.search(r"drift (\S+)", output)[1]) < 1e-4


def test_the_drag_example(root):
    output = run(sys.executable, root / "clients/python/examples/drag.py", "2000")
    law = 6 * np.pi * 2 * 0.5 * 3
    assert float(re.search(r"drag ([\d.]+)", output)[1]) == pytest.approx(law, rel=1e-3)


def test_the_vortex_ring_example(root):
    output = run(sys.executable, root / "clients/python/examples/vortex_ring.py", "50")
    kelvin = (np.log(8 / 0.05) - 1 / 4) / (4 * np.pi)
    assert float(re.search(r"speed ([\d.]+)", output)[1]) == pytest.approx(kelvin, rel=5e-3)
