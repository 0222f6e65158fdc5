"""Hatchling's hook: it compiles the engine into a wheel, and puts its sources into an sdist.

The files and their flags are read from the project's automake fragments, so there is one list of
them. The build needs a C compiler with OpenMP and nothing else, since OpenBLAS comes from PyPI. If
it fails, the package is installed as a client alone, with a note of why.

CC and CFLAGS choose the compiler and add to its flags. FMMD_DISABLE lists instruction sets to leave
out, as in "avx2 avx512". FMMD_BUILD_ENGINE=no skips the engine, and =yes makes a failure fatal.
"""

from __future__ import annotations

import importlib.metadata
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

FRAGMENTS = "Makefile.am", "src/base/base.am", "src/engine.am", "clients/python/python.am"
LIBRARY = "libfmmd-python"
INSTRUCTION_SETS = {"x86_64": ["avx2", "avx512"], "aarch64": ["neon"]}
# PyPI's OpenBLAS has a prefix on each name, so that it cannot clash with another in the process.
BLAS_FUNCTIONS = [
    "cblas_dgemm",
    "cblas_domatcopy",
    "dgesvd_",
    "openblas_get_config",
    "openblas_get_corename",
    "openblas_get_num_threads",
    "openblas_get_parallel",
    "openblas_set_num_threads",
]


class NoEngine(Exception):
    """Its text completes "this fmmd has no engine, because"."""


class Automake:
    """The variables of the fragments under these conditions, and the libraries that they define."""

    def __init__(self, root: Path, conditions: Sequence[str], **given: str) -> None:
        self._variables = dict(given, top_srcdir=".")
        for fragment in FRAGMENTS:
            holds = [True]
            for line in (root / fragment).read_text("utf-8").replace("\\\n", " ").splitlines():
                if line.startswith("if "):
                    holds.append(line.split()[1] in conditions)
                elif line == "endif":
                    holds.pop()
                elif all(holds) and (found := re.match(r"(\w+) *(\+?)=(.*)", line)):
                    name, adds, value = found.groups()
                    self._variables[name] = (self._variables.get(name, "") if adds else "") + value

    def words(self, name: str) -> list[str]:
        text = self._variables.get(name, "")
        return re.sub(r"\$\((\w+)\)", lambda inner: " ".join(self.words(inner[1])), text).split()

    def sources(self, library: str) -> list[tuple[str, list[str]]]:
        """Each file of a library and of those that it takes in, with the flags for that file."""
        prefix = re.sub(r"\W", "_", library)
        flags = self.words("AM_CPPFLAGS") + (
            self.words(f"{prefix}_CFLAGS") or self.words("AM_CFLAGS")
        )
        parts = [name for name in self.words(f"{prefix}_LIBADD") if name.endswith(".la")]
        own = [(file, flags) for file in self.words(f"{prefix}_SOURCES")]
        return [source for part in parts for source in self.sources(part)] + own


class Compiler:
    def __init__(self, root: Path) -> None:
        self._root, self._command = root, shlex.split(os.environ.get("CC") or "cc")
        try:
            self.is_gcc = "__clang__" not in self.run("-fopenmp", "-dM", "-E", "-xc", os.devnull)
        except OSError as cause:
            raise NoEngine(f"there was no C compiler ({self._command[0]}) to build it") from cause

    def run(self, *arguments: object) -> str:
        command = [*self._command, *map(str, arguments)]
        done = subprocess.run(command, cwd=self._root, capture_output=True, text=True, check=False)
        if done.returncode:
            lines = done.stderr.strip().splitlines() or [f"exit status {done.returncode}"]
            first = next((line for line in lines if "error" in line), lines[-1])
            raise NoEngine(f"{self._command[0]} could not build it ({first})")
        return done.stdout


def copy_blas(folder: Path) -> Path:
    """Copies OpenBLAS and its licence, and returns the folder of its headers."""
    try:
        package = importlib.metadata.distribution("scipy-openblas32")
    except importlib.metadata.PackageNotFoundError as cause:
        raise NoEngine("its build lacked the package scipy-openblas32") from cause
    for file in package.files or []:
        if ".so" in file.name:
            shutil.copy(str(package.locate_file(file)), folder)
        elif file.name.startswith("LICENSE"):
            shutil.copy(str(package.locate_file(file)), folder / "OPENBLAS-LICENSE.txt")
    return Path(str(package.locate_file("scipy_openblas32/include")))


def build_library(root: Path, version: str, folder: Path) -> None:
    """Leaves the engine and its OpenBLAS in `folder`."""
    if os.environ.get("FMMD_BUILD_ENGINE") == "no":
        raise NoEngine("it was installed with FMMD_BUILD_ENGINE=no")
    if sys.platform != "linux" or platform.machine() not in INSTRUCTION_SETS:
        raise NoEngine("the engine is for Linux on x86-64 and AArch64")
    if not (root / FRAGMENTS[0]).exists():
        raise NoEngine("it was installed from clients/python alone, without the engine's sources")

    compiler, disabled = Compiler(root), os.environ.get("FMMD_DISABLE", "").split()
    conditions = [
        f"HAVE_{s.upper()}" for s in INSTRUCTION_SETS[platform.machine()] if s not in disabled
    ]
    (schedule,) = re.findall(r'SCHEDULE_CFLAGS="(.*)"', (root / "configure.ac").read_text("utf-8"))
    automake = Automake(
        root, conditions, OPENMP_CFLAGS="-fopenmp", SCHEDULE_CFLAGS=schedule * compiler.is_gcc
    )
    common = [
        *("-O2", "-fPIC", f"-I{copy_blas(folder)}", f'-DPACKAGE_VERSION="{version}"'),
        *(f"-D{condition}" for condition in conditions),
        *(f"-D{name}=scipy_{name}" for name in BLAS_FUNCTIONS),
        *shlex.split(os.environ.get("CFLAGS", "")),
    ]
    sources = [source for source in automake.sources(f"{LIBRARY}.la") if source[0].endswith(".c")]

    with tempfile.TemporaryDirectory() as work:
        objects = [Path(work, f"{number}.o") for number in range(len(sources))]
        run_all(
            compiler,
            (
                [*flags, *common, "-c", file, "-o", out]
                for (file, flags), out in zip(sources, objects)
            ),
        )
        compiler.run(
            *("-shared", "-fopenmp", "-pthread", *objects, "-o", folder / f"{LIBRARY}.so"),
            *(f"-L{folder}", "-lscipy_openblas", "-ldl", "-lm"),
            # With -Bsymbolic, it calls its own functions even where the host has loaded libfmmd.
            "-Wl,-rpath,$ORIGIN,--no-undefined,-Bsymbolic,--strip-debug",
        )


def run_all(compiler: Compiler, commands: Iterable[Sequence[object]]) -> None:
    """On all cores. A failure cancels the commands that have not begun."""
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        list(pool.map(lambda arguments: compiler.run(*arguments), commands))


def engine_files(root: Path) -> set[str]:
    """All that `build_library` reads, on any processor."""
    conditions = [f"HAVE_{name.upper()}" for names in INSTRUCTION_SETS.values() for name in names]
    listed = {file for file, _ in Automake(root, conditions).sources(f"{LIBRARY}.la")}
    return listed | {*FRAGMENTS, "configure.ac", "include/fmmd/fmm.h", "include/fmmd/types.h"}


class EngineHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """`version` is Hatchling's word for the kind of build: "standard" or "editable"."""
        here = Path(self.root)
        root = here / "engine" if (here / "engine").is_dir() else here.parent.parent
        if self.target_name == "sdist":
            for file in engine_files(root):
                build_data["force_include"][str(root / file)] = f"engine/{file}"
            return

        self._scratch = tempfile.TemporaryDirectory()
        folder = here / "src/fmmd/lib" if version == "editable" else Path(self._scratch.name, "lib")
        empty(folder)
        try:
            build_library(root, self.metadata.version, folder)
            build_data["tag"] = "py3-none-" + re.sub(r"\W", "_", sysconfig.get_platform())
            build_data["pure_python"] = False
        except NoEngine as cause:
            if os.environ.get("FMMD_BUILD_ENGINE") == "yes":
                raise
            self.app.display_warning(f"fmmd will be a client alone, because {cause}")
            empty(folder)
            (folder / "missing.txt").write_text(f"{cause}\n", "utf-8")
        if version != "editable":
            build_data["force_include"][str(folder)] = "fmmd/lib"


def empty(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
