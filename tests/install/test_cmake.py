"""The CMake package, in projects that use a copy of the install from another place."""

import os
import re
import shutil

import pytest
from test_pages import block

HEAD = "cmake_minimum_required(VERSION 3.16)\n"
CONFIGURE = 'cmake -S . -B build -DCMAKE_PREFIX_PATH="$PWD/moved here"'

PROJECT = """
project(user C CXX Fortran)
find_package(fmmd REQUIRED COMPONENTS mpi fortran)

function(program name source)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE ${ARGN})
endfunction()
add_compile_options("$<$<COMPILE_LANGUAGE:C,CXX>:-Wall;-Wextra;-pedantic;-Werror>")
add_link_options(-Wl,--no-as-needed)

program(c_engine probe.c fmmd::engine)
target_compile_definitions(c_engine PRIVATE WITHOUT_CLIENT)
program(c_client probe.c fmmd::client)
target_compile_definitions(c_client PRIVATE WITHOUT_ENGINE)
program(cxx_both probe.cpp fmmd::engine fmmd::client)
program(c_mpi ranks.c fmmd::mpi)
program(cxx_mpi ranks.cpp fmmd::mpi)
program(fortran_engine engine.f90 fmmd::engine_fortran)
program(fortran_client client.f90 fmmd::client_fortran)
add_subdirectory(library)
"""

# It finds the package again, and exports a shared library that uses the module.
LIBRARY = """
find_package(fmmd REQUIRED)
add_library(solver SHARED solver.f90)
target_link_libraries(solver PUBLIC fmmd::engine_fortran fmmd::client_fortran)
install(TARGETS solver EXPORT solver)
install(EXPORT solver DESTINATION lib/cmake/solver)
add_executable(coulomb "${CMAKE_PREFIX_PATH}/share/doc/fmmd/examples/coulomb.f90")
target_link_libraries(coulomb PRIVATE solver)
"""
SOLVER = "subroutine release\nuse fmmd\nprint *, fmmd_version()\nend\n"


@pytest.fixture
def moved(prefix, tmp_path):
    return shutil.copytree(prefix, tmp_path / "moved here", symlinks=True)


def test_c_cxx_and_fortran(root, moved, shell, tmp_path):
    probe, ranks = (root / ".ci/probe.c").read_text(), block(root / "docs/c-mpi.md", "c")
    first = block(root / "docs/fortran.md", "fortran")
    (tmp_path / "library").mkdir()
    for name, text in {
        "CMakeLists.txt": HEAD + PROJECT,
        "probe.c": probe,
        "probe.cpp": probe,
        "ranks.c": ranks,
        "ranks.cpp": ranks,
        "engine.f90": first,
        "client.f90": first.replace("fmmd_engine_create", "fmmd_client_create"),
        "library/CMakeLists.txt": LIBRARY,
        "library/solver.f90": SOLVER,
    }.items():
        (tmp_path / name).write_text(text)
    shell(f"{CONFIGURE} && cmake --build build --parallel {os.cpu_count()}")

    def libraries(program):
        """The program's own libraries, all of which must be the moved ones."""
        found = re.findall(r"lib(fmmd\S*)\.so\S* => (.*)/", shell(f"ldd build/{program}"))
        assert {folder for _, folder in found} == {str(moved / "lib")}
        return sorted(name for name, _ in found)

    for program in ("c_engine", "c_client", "cxx_both"):
        shell(f'build/{program} "$FMMD_URL"')  # The probe checks its own results.
    for program in ("fortran_engine", "fortran_client"):
        assert shell(f"build/{program}") == " 0.11937 0.03979\n"
    for program in ("c_mpi", "cxx_mpi"):
        printed = shell(f"mpirun -n 2 build/{program}")
        assert "rank 0: 0.119366\n" in printed and "rank 1: 0.0397887\n" in printed
    assert libraries("c_engine") == libraries("fortran_engine") == ["fmmd"]
    assert libraries("c_client") == libraries("fortran_client") == ["fmmd-client"]
    assert libraries("cxx_both") == libraries("library/coulomb") == ["fmmd", "fmmd-client"]
    assert libraries("c_mpi") == ["fmmd-mpi"]


@pytest.fixture
def find(moved, shell, tmp_path):
    """What CMake says to a find_package, as one line."""

    def say(arguments, succeeds=True, language="NONE", before=""):
        (tmp_path / "CMakeLists.txt").write_text(
            f"{HEAD}project(user {language})\n{before}\nfind_package(fmmd {arguments})\n"
            'message(STATUS "found ${fmmd_FOUND}, mpi ${fmmd_mpi_FOUND}")\n'
        )
        return " ".join(shell(f"rm -rf build; {CONFIGURE}", succeeds).split())

    return say


def test_versions(find, shell):
    version = shell("PKG_CONFIG_PATH=.local/lib/pkgconfig pkg-config --modversion fmmd").strip()
    for wanted in ("0.0.1", f"{version} EXACT", f"0.0.1...{version}"):
        assert "found 1" in find(wanted)
    for wanted in ("999", "0.0.1 EXACT", f"0.0.1...<{version}", "0.0.1...0.0.2"):
        assert "found 0" in find(wanted)
    assert "found 0" in find("", before="set(CMAKE_SIZEOF_VOID_P 2)")


def test_a_missing_part_is_explained(find, moved):
    assert "Fortran is not enabled" in find("REQUIRED fortran", succeeds=False)
    assert "the components are engine," in find("REQUIRED python", succeeds=False)
    assert "found 1, mpi FALSE" in find("OPTIONAL_COMPONENTS mpi fortran")
    (moved / "lib/libfmmd-mpi.so").unlink()
    assert "build fmmd with Open MPI" in find("REQUIRED mpi", succeeds=False, language="C")
    (moved / "lib/libfmmd.so").unlink()
    assert "No component engine: there is no" in find("REQUIRED", succeeds=False)
