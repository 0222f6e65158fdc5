"""A user's shell, with an install as ~/.local. FMMD_PREFIX names the install, FMMD_URL a daemon."""

import os
import subprocess
from pathlib import Path

import pytest

# Ranks run on this machine alone, whoever the user is and however few the cores.
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def prefix():
    return Path(os.environ["FMMD_PREFIX"])


@pytest.fixture
def shell(prefix, tmp_path):
    """Runs lines of bash in the home folder, and gives all that they print."""
    (tmp_path / ".local").symlink_to(prefix)
    hints = ("LD_LIBRARY_PATH", "LD_RUN_PATH", "LIBRARY_PATH", "CMAKE_PREFIX_PATH", "CPATH")
    environment = {name: value for name, value in os.environ.items() if name not in hints}
    environment |= OPEN_MPI | {"HOME": str(tmp_path), "no_proxy": "*"}

    def run(lines, succeeds=True):
        done = subprocess.run(
            ["bash", "-e", "-c", lines],
            cwd=tmp_path,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=300,
        )
        assert (done.returncode == 0) == succeeds, done.stdout
        return done.stdout

    return run
