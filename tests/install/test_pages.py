"""The manual's blocks marked `shell`, run as they stand against the install."""

import re
import subprocess

import pytest


def block(page, language):
    (found,) = re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)
    return found


def follow(lines, shell):
    """Runs the lines. They must print what the comment in them says."""
    (promised,) = re.findall(r"# prints (.*)", lines)
    printed = shell(lines)
    assert promised in [line.strip() for line in printed.splitlines()], printed
    return printed


def test_no_page_is_left_out(root):
    pages = [root / "README.md", *root.glob("docs/*.md")]
    marked = {page.name for page in pages if "```shell\n" in page.read_text()}
    assert marked == {"README.md", "cmake.md", "fortran.md", "petsc.md"}


def test_readme(root, shell, tmp_path):
    page = root / "README.md"
    assert 'configure --prefix="$HOME/.local"' in page.read_text()
    (tmp_path / "first.c").write_text(block(page, "c"))
    follow(block(page, "shell"), shell)


def test_cmake(root, shell, tmp_path):
    page = root / "docs/cmake.md"
    (tmp_path / "first.c").write_text(block(root / "README.md", "c"))
    (tmp_path / "CMakeLists.txt").write_text(block(page, "cmake"))
    follow(block(page, "shell"), shell)


@pytest.mark.parametrize(("part", "library"), [("engine", "fmmd"), ("client", "fmmd-client")])
def test_fortran(part, library, root, shell, tmp_path):
    page = root / "docs/fortran.md"
    program = block(page, "fortran").replace("fmmd_engine_create", f"fmmd_{part}_create")
    (tmp_path / "first.f90").write_text(program)
    follow(block(page, "shell").replace(" fmmd)", f" {library})"), shell)
    assert re.findall(r"\[lib(fmmd.*)\.so", shell("readelf --dynamic first")) == [library]


@pytest.mark.skipif(
    subprocess.run(["pkg-config", "--exists", "PETSc"]).returncode != 0,
    reason="there is no PETSc; `scripts/deps petsc` installs it",
)
def test_petsc(root, shell):
    def error_in(printed):
        return float(re.search(r"error of the density: (\S+)", printed)[1])

    fine = error_in(follow(block(root / "docs/petsc.md", "shell"), shell))
    printed = shell("./sphere -n 2500 -ksp_monitor_true_residual")
    # The rule is of third order in the spacing, and the operator is linear enough for GMRES.
    assert fine < 3e-5 and fine < error_in(printed) / 6
    assert float(re.findall(r"\|\|r\(i\)\|\|/\|\|b\|\| (\S+)", printed)[-1]) < 2e-10
