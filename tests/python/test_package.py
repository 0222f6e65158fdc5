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


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_installs_and_needs_numpy_alone(source, root, tmp_path):
    package = shutil.copytree(root / "clients/python", tmp_path / "clone/clients/python")
    if source == "wheel":
        run(*PIP, "wheel", *ALONE, package, cwd=tmp_path)
        (requirement,) = tmp_path.glob("fmmd-*-py3-none-any.whl")
    else:
        for words in (
            "init",
            "add .",
            "-c user.name=test -c user.email=test@localhost commit -m all",
        ):
            run("git", *words.split(), cwd=tmp_path / "clone")
        requirement = f"git+file://{tmp_path}/clone#subdirectory=clients/python"
    run(*PIP, "install", *ALONE, "--target", tmp_path / "site", requirement)
    assert (tmp_path / "site/fmmd/py.typed").exists()

    script = """import sys; sys.modules["scipy"] = None
import fmmd
with fmmd.daemon() as client:
    print(client.evaluate([[0, 0, 0], [1, 0, 0]], [1, 1]).potential[0], fmmd.__file__)"""
    value, file = run(
        sys.executable, "-c", script, env=os.environ | {"PYTHONPATH": f"{tmp_path}/site"}
    ).split()
    assert float(value) == pytest.approx(1 / (4 * np.pi)) and file.startswith(f"{tmp_path}/site")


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
