"""The Fortran module keeps up with the C headers.

The names are read from the headers, so whatever is added there is asked of the module too.
"""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("gfortran"), reason="there is no gfortran")

ROOT = Path(__file__).resolve().parents[2]
MODULE = ROOT / "clients/fortran"
HEADERS = ["types.h", "fmm.h", "client.h"]
INCLUDES = "".join(f"#include <fmmd/{name}>\n" for name in HEADERS) + "#include <stdio.h>\n"
TEXT = re.sub(
    r"/\*.*?\*/", "", "".join((ROOT / "include/fmmd" / h).read_text() for h in HEADERS), flags=re.S
)
CONSTANTS = re.findall(r"FMMD_\w+", "".join(re.findall(r"enum[\w ]*\{(.*?)\}", TEXT, re.S)))
INITIALISERS = re.findall(r"#define (FMMD_\w+_INIT) FMMD_SIZED_INIT\(fmmd_(\w+)\)", TEXT)


def members(body):
    return re.findall(r"(\w+)(?:\[\w+\])*\s*[,;]", body)


def structs(text, prefix):
    found = re.findall(rf"typedef struct {prefix}(\w+) \{{(.*?)\}}", text, re.S)
    return dict(found)


STRUCTS = {name: members(body) for name, body in structs(TEXT, "fmmd_").items()}


def run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def fortran(tmp_path_factory):
    """Runs the lines of a program that can use the module, and gives the lines that it prints."""
    folder = tmp_path_factory.mktemp("mirror")
    files = ["fmmd_c", "fmmd_types", "fmmd_shapes", "fmmd"]
    run(["gfortran", "-c", *(MODULE / f"{name}.f90" for name in files)], folder)

    def program(*lines):
        (folder / "a.f90").write_text("\n".join(["use iso_c_binding", *lines, "end\n"]))
        flags = ["-fimplicit-none", "-ffree-line-length-none"]
        run(["gfortran", *flags, "a.f90", *(f"{name}.o" for name in files)], folder)
        return run(["./a.out"], folder).splitlines()

    return program


def c_values(expressions, folder):
    body = "".join(f'printf("%s %ld\\n", "{k}", (long)({v}));\n' for k, v in expressions.items())
    (folder / "a.c").write_text(f"{INCLUDES}int main(void) {{\n{body}}}\n")
    run(["cc", f"-I{ROOT}/include", "a.c"], folder)
    return run(["./a.out"], folder).splitlines()


def prints(expressions):
    return [f"print '(a, 1x, i0)', '{k}', {v}" for k, v in expressions.items()]


def test_constants(fortran, tmp_path):
    names = {name: name for name in CONSTANTS}
    wanted = c_values(names, tmp_path)
    assert "FMMD_FORBIDDEN 15" in wanted
    assert fortran("use fmmd_c", *prints(names)) == wanted
    # Logical arguments take the place of the switches.
    switches = ("FMMD_DEFAULT", "FMMD_ON", "FMMD_OFF")
    names = {name: name for name in names if name not in switches}
    assert fortran("use fmmd", *prints(names)) == [w for w in wanted if w.split()[0] in names]


def test_sizes_and_offsets(fortran, tmp_path):
    in_c, in_fortran = {}, {}
    for name, fields in STRUCTS.items():
        in_c[name], in_fortran[name] = f"sizeof(fmmd_{name})", f"c_sizeof({name})"
        for field in fields:
            at, size = f"{name}.{field} at", f"{name}.{field} size"
            in_c[at] = f"offsetof(fmmd_{name}, {field})"
            in_fortran[at] = f"loc({name}%{field}) - loc({name})"
            in_c[size] = f"sizeof ((fmmd_{name} *)0)->{field}"
            in_fortran[size] = f"sizeof({name}%{field})"
    for constant, name in INITIALISERS:
        in_c[constant], in_fortran[constant] = f"sizeof(fmmd_{name})", f"{constant}%size"
    assert {"FMMD_ARRAYS_INIT", "client_options.token at", "options.cell size"} <= set(in_c)
    variables = [f"type(fmmd_c_{name}) :: {name}" for name in STRUCTS]
    assert fortran("use fmmd_c", *variables, *prints(in_fortran)) == c_values(in_c, tmp_path)


def kind_of(declaration, is_result=False):
    """What the ABI sees of a C type: a pointer, a double, a char, an integer's size, or nothing."""
    if "*" in declaration:
        return "pointer"
    for kind, words in {"double": "double", "char": "char", "long": "long|size_t"}.items():
        if re.search(rf"\b({words})\b", declaration):
            return kind
    return "void" if is_result and "void" in declaration else "int"


@pytest.fixture(scope="module")
def as_c(tmp_path_factory):
    """The module fmmd_c, as gfortran would declare it to C."""
    command = ["gfortran", "-fsyntax-only", "-fc-prototypes", MODULE / "fmmd_c.f90"]
    return run(command, tmp_path_factory.mktemp("prototypes"))


def test_the_types_of_members(as_c):
    def kinds(text, prefix):
        return {
            name: [(m, kind_of(line)) for line in body.split(";") for m in members(line + ";")]
            for name, body in structs(text, prefix).items()
        }

    assert kinds(as_c, "fmmd_c_") == kinds(TEXT, "fmmd_")


def test_functions(as_c):
    def signatures(text):
        found = re.findall(r"^([\w ]+[ *])(fmmd_\w+) ?\(([^)]*)\);", text, re.M)
        return {
            name: [
                kind_of(result, is_result=True),
                *((members(p + ";")[0], kind_of(p)) for p in rest.split(",") if " " in p),
            ]
            for result, name, rest in found
        }

    wanted = signatures(TEXT)
    assert len(wanted) == len(re.findall("^FMMD_API", TEXT, re.M))
    assert signatures(as_c) == wanted


def test_options_and_descriptions_keep_every_member(fortran):
    """Each gets a number of its own on one side of the conversion, and is read on the other."""
    apart = {"size", "reserved", "kernel"}
    options = [m for m in STRUCTS["options"] if m not in apart]
    info = [m for m in STRUCTS["plan_info"] if m not in apart]
    read = {m: f"nint(maxval([real(c_double) :: c_options%{m}]))" for m in options}
    read |= {
        f"info.{m}": f"merge({i}, 0, info%{m})" if m.startswith("is_") else f"info%{m}"
        for i, m in enumerate(info, len(options) + 1)
    }
    printed = fortran(
        "use fmmd_c",
        "use fmmd_types",
        "type(fmmd_options) :: options",
        "type(fmmd_c_options) :: c_options",
        "type(fmmd_plan_info) :: info",
        "type(fmmd_c_plan_info) :: c_info",
        "character(kind=c_char), allocatable, target :: kernel(:)",
        *(f"options%{m} = {i}" for i, m in enumerate(options, 1)),
        *(f"c_info%{m} = {i}" for i, m in enumerate(info, len(options) + 1)),
        "call options_to_c(options, kernel, c_options)",
        "info = info_of(c_info)",
        *prints(read),
    )
    assert printed == [f"{name} {i}" for i, name in enumerate(read, 1)]


def test_every_array_has_an_argument_of_its_width():
    rows = re.findall(r"ROW\((\w+), +FMMD_\w+, +(\d)", (ROOT / "src/base/fields.h").read_text())
    shapes = (MODULE / "fmmd_shapes.f90").read_text()
    taken = re.findall(r"call take\((in|out)put, '(\w+)', \2, (\w+), this%arrays%\2\)", shapes)
    widths = {"scalar": "1", "vector": "3", "symmetric": "6", "matrix": "9"}
    assert rows and {(name, widths[shape]) for _, name, shape in taken} == set(rows)
    delivered = re.findall(r"call deliver\((\w+), this%arrays%\1\)", shapes)
    assert delivered == [name for way, name, _ in taken if way == "out"]


def test_the_complex_kernels_are_those_of_the_catalogue():
    catalogue = (ROOT / "src/base/catalogue.h").read_text()
    wanted = re.findall(r"ROW\((\w+),.* true, +\\", catalogue)
    assert wanted
    assert re.findall(r"kernel == '(\w+)'", (MODULE / "fmmd_shapes.f90").read_text()) == wanted
