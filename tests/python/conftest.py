"""The programs of the build folder, from which the tests run."""

import io
import os
import subprocess
from pathlib import Path

import fmmd
import numpy as np
import pytest

BUILD = Path.cwd()
os.environ["PATH"] = f"{BUILD}:{os.environ['PATH']}"
for variable in ("FMMD_URL", "FMMD_TOKEN"):
    os.environ.pop(variable, None)


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def client():
    with fmmd.daemon() as made:
        yield made


@pytest.fixture
def guarded(tmp_path, monkeypatch):
    """A daemon on TCP whose token is "sesame"."""
    (tmp_path / "token").write_text("sesame\n")
    with fmmd.daemon(listen="127.0.0.1:0", token_file=tmp_path / "token") as made:
        yield made.url


class Fmmctl:
    def __init__(self, folder):
        self.folder = folder

    def write(self, name, content):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def run(self, *arguments, **options):
        command = ["fmmctl", *map(str, arguments)]
        return subprocess.run(command, cwd=self.folder, capture_output=True, timeout=120, **options)

    def succeeds(self, *arguments, **options):
        run = self.run(*arguments, **options)
        assert run.returncode == 0, run.stderr
        return run.stdout.decode()

    def fails(self, *arguments, **options):
        run = self.run(*arguments, **options)
        assert run.returncode in (1, 2) and not run.stdout
        assert run.stderr.startswith(b"fmmctl: ") and run.stderr.count(b"\n") == 1
        return run.stderr.decode(errors="replace")

    def eval(self, *arguments, **options):
        text = self.succeeds("eval", *arguments, **options)
        return np.genfromtxt(io.StringIO(text), delimiter=",", names=True, ndmin=1)


@pytest.fixture
def fmmctl(tmp_path):
    return Fmmctl(tmp_path)
