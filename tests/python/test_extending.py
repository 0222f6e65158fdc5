"""The examples of docs/extending.md, applied to a copy of the source, compiled and checked.

A block marked `c` whose first line is a comment with a path is a new file. A block marked `diff`
starts with "+++ PATH", and has hunks that are separated by "@@". The lines that a hunk keeps or
removes must occur exactly once in the file.
"""

import os
import re
import shutil
import subprocess
import textwrap
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

TOLERANCE = 1e-4
WAVENUMBER = 3.0
POINTS = 4000
CHECKED = slice(0, POINTS, 10)
ENGINE_FOLDERS = ["base", "simd", "kernels", "tree", "lattice", "operators", "engine"]

# Reads points and strengths from standard input, and writes the result to standard output.
# Giving a leaf size makes the plan use a tree, whatever its self-test finds.
PROGRAM = r"""
#include <fmmd/fmm.h>
#include <stdio.h>
#include <string.h>

static double points[3 * POINTS], strengths[3 * POINTS], result[3 * POINTS];

int main(int argc, char **argv)
{
    const int is_stokes = argc > 1 && strcmp(argv[1], "stokes") == 0;
    const size_t count = (is_stokes ? 3 : 1) * POINTS;
    if (fread(points, sizeof points, 1, stdin) != 1 || fread(strengths, 8, count, stdin) != count)
        return 1;

    fmmd_options options = FMMD_OPTIONS_INIT;
    fmmd_arrays arrays = FMMD_ARRAYS_INIT;
    options.kernel = argv[1];
    options.tolerance = TOLERANCE;
    options.leaf_size = 60;
    if (is_stokes) {
        options.outputs = FMMD_VORTICITY;
        arrays.forces = strengths;
        arrays.vorticity = result;
    } else {
        options.wavenumber[0] = WAVENUMBER;
        arrays.charges = strengths;
        arrays.potential = result;
    }

    fmmd_plan *plan;
    fmmd_error error;
    fmmd_report report = FMMD_REPORT_INIT;
    if (fmmd_plan_create(NULL, &options, POINTS, points, 0, NULL, &plan, &error) ||
        fmmd_plan_apply(plan, &arrays, &report, &error)) {
        fputs(error.message, stderr);
        return 1;
    }
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    fmmd_plan_describe(plan, &info);
    fmmd_plan_destroy(plan);
    const double facts[] = {info.depth, info.rank,
                            is_stokes ? report.vorticity_estimate : report.potential_estimate};
    fwrite(facts, sizeof facts, 1, stdout);
    fwrite(result, 8, count, stdout);
    return 0;
}
"""


def run(command, folder, **options):
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=600, **options)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout


def apply_diff(block, folder):
    header, hunks = block.split("\n", 1)
    path = folder / header.removeprefix("+++ ")
    text = path.read_text()
    for hunk in hunks.split("@@\n"):
        old, new = (
            "\n" + "".join(line[1:] for line in hunk.splitlines(True) if line[0] != other)
            for other in "+-"
        )
        assert text.count(old) == 1, f"the manual's example no longer fits {path.name}:{old}"
        text = text.replace(old, new)
    path.write_text(text)


def apply_examples(page, folder):
    for language, indented in re.findall(r"^ *```(c|diff)\n(.*?)^ *```", page, re.M | re.S):
        block = textwrap.dedent(indented)
        if language == "diff":
            apply_diff(block, folder)
        elif path := re.match(r"/\* (src/\S+) \*/", block):
            (folder / path[1]).write_text(block)


def listed(makefile, variable):
    """The source files that a variable of the makefile names itself."""
    values = re.findall(rf"^{variable} \+?= (.*)", makefile.replace("\\\n", " "), re.M)
    return re.findall(r"src/\S+\.c", " ".join(values))


def compile_program(folder):
    """Links main.c with the engine, for the generic instruction set only."""
    makefile = (folder / "src/engine.am").read_text()
    kernels = listed(makefile, "KERNELS") + listed(makefile, "SHORT_KERNELS")
    vector = kernels + listed(makefile, "VECTOR_CODE")
    double = vector + listed(makefile, "DOUBLE_CODE")
    found = (path for name in ENGINE_FOLDERS for path in (folder / "src" / name).rglob("*.c"))
    plain = sorted({str(path.relative_to(folder)) for path in found} - set(double))
    jobs = [[file] for file in [*plain, "main.c"]] + [[file, "-DISA_SCALAR"] for file in kernels]
    jobs += [[file, "-DPRECISION_SINGLE"] for file in vector]
    jobs += [[file, "-DPRECISION_DOUBLE"] for file in double]

    def blas(what):
        return run(["pkg-config", what, "openblas"], folder).decode().split()

    flags = ["-std=c11", "-O0", "-fopenmp", "-Wall", "-Werror=implicit-function-declaration"]
    flags += ["-D_GNU_SOURCE", '-DPACKAGE_VERSION=""', "-Iinclude", "-Isrc", *blas("--cflags")]
    objects = [f"{i}.o" for i in range(len(jobs))]
    commands = [["cc", *flags, "-c", *job, "-o", name] for job, name in zip(jobs, objects)]
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        list(pool.map(lambda command: run(command, folder), commands))
    run(["cc", "-fopenmp", *objects, *blas("--libs"), "-lm", "-o", "sum"], folder)


@pytest.fixture(scope="module")
def folder(root, tmp_path_factory):
    copy = tmp_path_factory.mktemp("extended")
    for name in ("include", "src"):
        # A build in the source tree leaves its objects there, and a distribution is read-only.
        for path in (root / name).rglob("*"):
            if path.suffix in (".c", ".h", ".inc", ".am"):
                (copy / path.parent.relative_to(root)).mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy / path.relative_to(root))
    apply_examples((root / "docs/extending.md").read_text(), copy)
    constants = {"POINTS": POINTS, "TOLERANCE": TOLERANCE, "WAVENUMBER": WAVENUMBER}
    defines = "".join(f"#define {name} {value}\n" for name, value in constants.items())
    (copy / "main.c").write_text(defines + PROGRAM)
    compile_program(copy)
    return copy


def standing_potential(r, inverse, charges):
    phase = WAVENUMBER * np.linalg.norm(r, axis=2)
    return (np.cos(phase) * inverse) @ charges / (4 * np.pi)


def stokes_vorticity(r, inverse, forces):
    return (np.cross(forces, r) * inverse[..., None] ** 3).sum(axis=1) / (4 * np.pi)


@pytest.mark.parametrize(
    ("kernel", "width", "formula"),
    [("standing", 1, standing_potential), ("stokes", 3, stokes_vorticity)],
)
def test_example_sums_through_a_tree(folder, kernel, width, formula):
    random = np.random.default_rng(1)
    points = random.random((POINTS, 3))
    strengths = random.uniform(-1, 1, (POINTS, width))
    output = run(
        ["./sum", kernel],
        folder,
        input=points.tobytes() + strengths.tobytes(),
        env=os.environ | {"OMP_NUM_THREADS": "1"},
    )
    (depth, rank, estimate), result = np.split(np.frombuffer(output), [3])
    assert depth >= 3 and rank > 0

    r = points[CHECKED, None] - points
    distance = np.linalg.norm(r, axis=2)
    exact = formula(r, 1 / np.where(distance > 0, distance, np.inf), strengths)
    error = np.linalg.norm(result.reshape(POINTS, width)[CHECKED] - exact) / np.linalg.norm(exact)
    assert TOLERANCE / 1000 < error < TOLERANCE  # A direct sum would be far more accurate.
    assert error / 5 < estimate < 5 * error
