"""fmmctl on the files of simulation programs: the right particles and cell, or a named cause.

The samples among the fuzzer's seeds were written by LAMMPS, ASE, Open Babel and pandas themselves.
"""

import gzip
import io
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from sums import assert_close, dipole_potential, green

SAMPLES = Path(__file__).parents[1] / "fuzz/seeds/files"
POINTS = np.array([[0.5, 0.25, 1.75], [4.5, -0.75, 2.25], [2.125, 5.25, 8], [5, 3, 4.125]])
CHARGES = np.array([1, -2, 1.5, -0.5])
CELL, CORNER = np.array([[8, 0, 0], [1.5, 9, 0], [-2, 1, 10]]), np.array([-1, -2, 0.5])
TARGETS = np.array([[0.25, 7.5, 1], [-3.5, 2, 2.75], [6.125, 1.5, -4]])


def rows(template, points=POINTS, charges=CHARGES):
    return "".join(
        template.format(n=n + 1, x=x, y=y, z=z, q=q) + "\n"
        for n, ((x, y, z), q) in enumerate(zip(points.tolist(), charges.tolist()))
    )


def npz(save=np.savez, **arrays):
    file = io.BytesIO()
    save(file, **arrays)
    return file.getvalue()


def hdf5(**datasets):
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.update(datasets)
    return image.getvalue()


def half_written(file):
    del file["PartType0/Coordinates"]
    file["PartType0"].create_dataset("Coordinates", (2, 3), "f8", chunks=(1, 3))[0] = POINTS[0]


ATOM = "ATOM  {n:5d}  NA  ION A{n:4d}    {x:8.3f}{y:8.3f}{z:8.3f}"
CRYST1 = "CRYST1    8.000    9.000   10.000  90.00  90.00 120.00 {:11}   1\n"
HEXAGONAL = [[8, 0, 0], [-4.5, 4.5 * np.sqrt(3), 0], [0, 0, 10]]


def pqr(charges=CHARGES):
    return rows(ATOM + " {q:7.4f} 1.5000", charges=charges)


def pdbqt(charges=CHARGES):
    return (
        f"ROOT\n{rows(ATOM + '  1.00  0.00    {q:6.3f} Na', charges=charges)}ENDROOT\nTORSDOF 0\n"
    )


def mol2(charges=CHARGES, name="ions", kind="USER_CHARGES"):
    atoms = rows("{n} Na{n} {x} {y} {z} Na 1 ION {q}", charges=charges)
    bonds = "@<TRIPOS>BOND\n1 1 2 1\n"
    return f"@<TRIPOS>MOLECULE\n{name}\n4 1\nSMALL\n{kind}\n\n@<TRIPOS>ATOM\n{atoms}{bonds}"


def xyz(charges=CHARGES, keys=""):
    atoms = rows("Na {x} {y} {z} {q:.6f}", charges=charges)
    return f"4\n{keys} Properties=species:S:1:pos:R:3:charge:R:1\n{atoms}"


BOUNDS = "xy xz yz pp pp pp\n-3 8.5 1.5\n-2 8 -2\n0.5 10.5 1"
GENERAL = "abc origin pp ff pp\n8 0 0 -1\n1.5 9 0 -2\n-2 1 10 0.5"
SCALED = (POINTS - CORNER) @ np.linalg.inv(CELL)


def dump(charges=CHARGES, box=BOUNDS, names="id x y z q", row="{n} {x} {y} {z} {q}", points=POINTS):
    items = f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n4\nITEM: BOX BOUNDS {box}\n"
    return f"{items}ITEM: ATOMS {names}\n{rows(row, points, charges)}"


def data(style, row, box="0 8 xlo xhi\n0 9 ylo yhi\n0 10 zlo zhi", charges=CHARGES):
    return (
        f"4 ions\n\n4 atoms\n2 atom types\n{box}\n\nAtoms {style}\n\n{rows(row, charges=charges)}"
    )


def snapshot(change=lambda file: None, **attributes):
    """Two gas particles, one of dark matter with its mass in the header, and a black hole."""
    image, counts = io.BytesIO(), [2, 1, 0, 0, 0, 1]
    header = {"NumPart_ThisFile": counts, "NumPart_Total": counts, "BoxSize": [8, 9, 10]}
    with h5py.File(image, "w") as file:
        header |= {"MassTable": [0, CHARGES[2], 0, 0, 0, 0], **attributes}
        file.create_group("Header").attrs.update(header)
        for kind, part in ((0, slice(2)), (1, slice(2, 3)), (5, slice(3, 4))):
            file[f"PartType{kind}/Coordinates"] = POINTS[part]
        file["PartType0/Masses"], file["PartType5/DynamicalMasses"] = CHARGES[:2], CHARGES[3:]
        change(file)
    return image.getvalue()


def make_virtual(file):
    layout = h5py.VirtualLayout((2,), "f8")
    layout[:] = h5py.VirtualSource("elsewhere.h5", "Masses", (2,))
    del file["PartType0/Masses"]
    file["PartType0"].create_virtual_dataset("Masses", layout)


CSV, BARE = rows("{x},{y},{z},{q}"), rows("{x} {y} {z} {q}")
BOX = np.diag([8, 9, 10])
PART = snapshot(NumPart_Total=[9, 9, 0, 0, 0, 9], NumFilesPerSnapshot=4)

QUIET = {
    "units.csv": "id,x,y,z,q\n,(nm),(nm),(nm),(e)\n" + rows("{n},{x},{y},{z},{q}"),
    "units.txt": "id x y z q\n  Å Å Å e\n" + rows("{n} {x} {y} {z} {q}"),
    "pure.csv": "x,y,z,q\nm,m,m,1\n" + CSV,
    "numbered.txt": "# 1:q 2:x 3:y 4:z\n" + rows("{q} {x} {y} {z}"),
    "remark.pc": "# MM charges\n4\n" + rows("{q} {x} {y} {z}"),
    "records.h5": hdf5(all=np.array(list(zip(CHARGES, POINTS)), [("q", "f4"), ("pos", "f8", 3)])),
    "counted.txt": "4\nx y z q\n" + BARE,
    "means.csv": "kind,x,y,z,q\n" + rows("mean,{x},{y},{z},{q}"),
    "free.xyz": xyz(keys="Lattice='1 0 0 0 1 0 0 0 1' pbc=F"),
    "quoted.xyz": xyz(keys=r'note="a \" Properties=q:R:1" flag'),
    "unnamed.mol2": mol2(name=""),
    "pose": pdbqt(),
    "two-decimals.pqr": rows(ATOM + "{q:6.2f}  1.50"),
    "no-cell.pqr": "CRYST1    1.000    1.000    1.000  90.00  90.00  90.00 P 1\n" + pqr(),
    "orca.pc.gz": gzip.compress(("4\n" + rows("{q} {x} {y} {z}")).encode()) + bytes(20),
    "one-line.fma": "4 9 0 0 0\n" + BARE,
    "scalfmm": "8 4 3 1\n4 9 0 0 0\n" + BARE,
    "wide.gz": gzip.compress(("x,y,z,q\n" + CSV).encode("utf-16")),
    "matrix.npz": npz(np.savez_compressed, table=np.c_[POINTS, CHARGES], time=2.5),
    **{name: (SAMPLES / name).read_bytes() for name in ("pandas.csv.gz", "arrays.npz")},
}


def read(fmmctl, name, content, *flags):
    """The potentials, and what was said on standard error."""
    run = fmmctl.run("eval", fmmctl.write(name, content), *flags)
    assert run.returncode == 0, run.stderr
    return np.loadtxt(io.BytesIO(run.stdout), skiprows=1), run.stderr.decode()


@pytest.mark.parametrize("name", QUIET)
def test_a_plain_case_needs_no_word(fmmctl, name):
    potential, said = read(fmmctl, name, QUIET[name])
    assert_close(potential, green(POINTS) @ CHARGES, 1e-13)
    assert not said


HALVES = pqr().splitlines(True)
NOTED = {
    "title.csv": ("Run 7\nx,y,z,q\n" + CSV, 'line 1 is passed over as a title: "Run 7"'),
    "steps.csv": ("step,x,y,z,q\n" + rows("{n},{x},{y},{z},{q}"), "another frame on line 3"),
    "joined.pqr": ("".join([*HALVES[:2], "END\n", *HALVES[2:]]), "follow the END of line 3"),
    "stray.pqr": ("WHATEVER\n" + pqr(), 'line 1 is passed over: "WHATEVER"'),
    "lattice.xyz": (xyz(keys='Lattice="1 2"'), "Lattice must be nine numbers"),
    "deduced.data": (data("", "{n} 1 {q} {x} {y} {z} 0 -1 0"), "the rows are read as charge"),
    "listed.data": (data("# id type q x y z", "{n} 1 {q} {x} {y} {z}"), "read as charge"),
    "link.h5": (hdf5(xyz=POINTS, q=CHARGES, dipoles=h5py.ExternalLink("a", "b")), "is a link"),
    "scalar.npz": (npz(xyz=POINTS, mass=CHARGES, q=1.0), '"q" has no row for each point'),
    "fix.data": (data("# full", "{n} 7 Na {q} {x} {y} {z}") + "\nExtras\n\n1 2\n", '"Extras"'),
}


@pytest.mark.parametrize("name", NOTED)
def test_what_is_passed_over_or_deduced_is_noted(fmmctl, name):
    content, words = NOTED[name]
    potential, said = read(fmmctl, name, content)
    assert_close(potential, green(POINTS) @ CHARGES, 1e-13)
    assert said.startswith(f"fmmctl: note: {name}: ") and words in said


CELLS = {
    **{
        name: ((SAMPLES / name).read_bytes(), CELL)
        for name in ("ase.extxyz", "ase.data", "lammps.data", "scaled.lammpstrj")
    },
    "arrays.xyz": (xyz(keys=f"lattice = {CELL.tolist()} pbc=[True, False, True]"), CELL[::2]),
    "general.dump": (dump(box=GENERAL, names="id xsu ysu zsu q", points=SCALED), CELL[::2]),
    "wire.dump": (dump(box="ss pp fm\n0 8\n0 9\n0 10"), BOX[1:2]),
    "general.data": (
        data("# charge/kk", "{n} 2 {q} {x} {y} {z}", "8 0 0 avec\n1.5 9 0 bvec\n-2 1 10 cvec"),
        CELL,
    ),
    "crystal.pqr": (CRYST1.format("P 1") + pqr(), HEXAGONAL),
    "crystal.mol2": (mol2() + "@<TRIPOS>CRYSIN\n8 9 10 90 90 120 1 1\n", HEXAGONAL),
    "snapshot.hdf5": (snapshot(), BOX),
}


@pytest.mark.parametrize("name", CELLS)
def test_the_cell_is_used_or_else_noted(fmmctl, name):
    """The targets would show a wrong origin, and --cell is tested against an Ewald sum."""
    content, cell = CELLS[name]
    targets = "--targets", fmmctl.write("targets.csv", rows("{x},{y},{z}", TARGETS))
    potential, said = read(fmmctl, name, content, *targets)
    assert_close(potential, green(POINTS, TARGETS) @ CHARGES, 1e-13)
    assert "cell is ignored; --periodic" in said

    vectors = "".join("{},{},{};".format(*vector) for vector in np.array(cell).tolist())
    expected, _ = read(fmmctl, "plain.csv", CSV, "--cell", vectors, "--method=direct")
    potential, said = read(fmmctl, name, content, "--periodic", "--method=direct")
    assert_close(potential, expected, 1e-10)
    assert not said


def test_three_files_of_one_molecule_agree(fmmctl):
    """PDBQT leaves out most hydrogens. Each file is compared with a reading of its own columns."""
    for ending, record, cut in (
        ("mol2", " UNL1", lambda line: [line.split()[i] for i in (2, 3, 4, 8)]),
        ("pdbqt", "ATOM", lambda line: [line[30:38], line[38:46], line[46:54], line[70:76]]),
        ("pqr", "HETATM", lambda line: line.split()[-6:-2]),
    ):
        text = (SAMPLES / f"openbabel.{ending}").read_text()
        atoms = np.array([cut(line) for line in text.splitlines() if record in line], float)
        potential, said = read(fmmctl, "molecule", text)
        assert_close(potential, green(atoms[:, :3]) @ atoms[:, 3], 1e-13)
        assert len(atoms) > 5 and not said


def test_the_dipoles_of_lammps(fmmctl):
    exact = green(POINTS) @ CHARGES + dipole_potential(POINTS, POINTS[:, ::-1])
    row = "{n} 1 {q} {x} {y} {z} {z} {y} {x}"
    for content in (data("# dipole", row), dump(names="id type q x y z mux muy muz", row=row)):
        assert_close(read(fmmctl, "in", content)[0], exact, 1e-13)


def test_matrices_in_either_order(fmmctl):
    stresslets = np.random.default_rng(1).normal(size=(4, 3, 3))
    table = rows("{x},{y},{z}").splitlines()
    text = "".join(f"{p},{','.join(map(str, s.flat))}\n" for p, s in zip(table, stresslets))
    flags = "--kernel=stokes", "--inputs=stresslets"
    expected = fmmctl.succeeds("eval", fmmctl.write("in", text), *flags)
    for order in "CF":
        content = npz(sources=POINTS, stresslets=np.asarray(stresslets, order=order))
        assert fmmctl.succeeds("eval", fmmctl.write("in", content), *flags) == expected


FRAMES = {
    "a.pqr": lambda q: pqr(q) + "END\n",
    "b.pqr": lambda q: f"REMARK\n{CRYST1.format('P 1')}MODEL 1\n{pqr(q)}TER\nENDMDL\n",
    "c.pdbqt": lambda q: f"MODEL 1\n{pdbqt(q)}ENDMDL\n",
    "joined.pdbqt": pdbqt,
    "d.mol2": mol2,
    "e.xyz": xyz,
    "f.dump": dump,
}


@pytest.mark.parametrize("name", FRAMES)
def test_frames(fmmctl, name):
    content = "".join(FRAMES[name](CHARGES + n) for n in (1, 2, 3))
    for n in (1, 2, 3):
        potential, _ = read(fmmctl, name, content, f"--frame={n}")
        assert_close(potential, green(POINTS) @ (CHARGES + n), 1e-13)
    assert "it has 3 frames, which would overlap; pick one with --frame" in fmmctl.fails(
        "eval", name
    )
    assert "has only 3 frames" in fmmctl.fails("eval", name, "--frame=4")
    sources = fmmctl.write("sources.csv", CSV)
    assert "--target-frame N" in fmmctl.fails("eval", sources, "--targets", name)
    assert len(fmmctl.eval(sources, "--targets", name, "--target-frame=2")) == 4


def test_a_trajectory_that_is_still_being_written(fmmctl):
    potential, _ = read(fmmctl, "run", (2 * dump())[:-30], "--frame=1")
    assert_close(potential, green(POINTS) @ CHARGES, 1e-13)
    assert "frame 2 is cut short" in fmmctl.fails("eval", "run")


@pytest.mark.parametrize("name", ["ase.extxyz", "lammps.data", "scaled.lammpstrj", "pandas.csv.gz"])
def test_no_cut_changes_the_result(fmmctl, name):
    whole = (SAMPLES / name).read_bytes()
    expected = fmmctl.succeeds("eval", fmmctl.write(name, whole)).encode()
    for size in range(len(whole) - 1, max(len(whole) - 150, 0), -3):
        run = fmmctl.run("eval", fmmctl.write(name, whole[:size]))
        assert run.stdout == (b"" if run.returncode == 1 else expected), size


def flipped(content, place):
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


STORED = npz(sources=POINTS, charges=CHARGES)
WRONG = {
    "nan.csv": ("x,y,z,q\nNaN,NaN,NaN,NaN\n" + CSV, 'x is "NaN"'),
    "units.csv": ("x [mm],y [mm],z [m],q\n" + CSV, "different units"),
    "count.txt": ("5\nx y z q\n" + BARE, "announce 5 rows, but there are 4"),
    "orca.txt": ("4\n" + BARE, "--columns=q,x,y,z if it does"),
    "remark.txt": ("# MM charges\n4\n" + BARE, "line 2 counts the rows"),
    "commas.txt": ("1,5 200,5 300,5 100\n", "--decimal comma or"),
    "failed.txt": (BARE + "#N/A 0 0 1\n", 'line 5: "#N/A 0 0 1" begins with'),
    "reordered.txt": (f"# x y z q\n{BARE}# q x y z\n{BARE}", 'line 6: "# q x y z" names'),
    "ratio.csv": ("x,y,z,mass,q/m\n1,2,3,4,5\n", '"q/m" and the mass'),
    "refined": (rows(ATOM + "  1.0{n} -0.35           N"), "laid out as a PDB file"),
    "residue.mol2": (mol2().replace("ION", "ION 7"), "a number after its ninth cell"),
    "unwritten.hdf5": (snapshot(half_written), "never written"),
    "total.csv": ("x,y,z,q,\n" + CSV + "12.125,7.75,16.125,0\n", "line 6 is the total"),
    "mean.csv": ("name,x,y,z,q\n" + rows("a,{x},{y},{z},{q}") + "Mean:,1,2,3,4\n", "line 6 is lab"),
    "strengths.csv": ("x,y,z,m,Q_eff\n1,2,3,4,5\n", '"Q_eff" and the mass'),
    "ids.csv": (rows("{n},{x},{y},{z}"), "counts the rows, like an id"),
    "index.txt": ("x y z q\n" + rows("{n} {x} {y} {z} {q}"), "begin with an index"),
    "mesh": ("o m\n" + rows("v {x} {y} {z}") + "f 1 2 3\n", "OBJ mesh, and line 6"),
    "protein.pqr": (rows(ATOM + "  1.00100.00           N"), "laid out as a PDB file"),
    "mangled.pqr": (pqr().replace("ATOM      3", "AT0M      3"), "line 3 has coordinates"),
    "after-ter.pqr": ("TER" + pqr(), "line 1 has coordinates"),
    "run-on.pqr": (rows("ATOM 1 N ION 1 {x} {y} {z} {q} 1.5").replace("\n", " ", 1), "line 1 has"),
    "open.pdbqt": (pdbqt().replace("ENDROOT\n", ""), "never closed"),
    "uncharged.pdbqt": (rows(ATOM + "  1.00  0.50           N"), "end with a charge"),
    "count.mol2": (mol2().replace("4 1", "5 1", 1), "announces 5 atoms, but there are 4"),
    "marked.mol2": (mol2(kind="NO_CHARGES"), "marked NO_CHARGES"),
    "long.xyz": (xyz().replace("4", "3", 1), "line 6 has more after those"),
    "cut.xyz": (xyz()[:-7], '"-0." seems to be cut short'),
    "masses.xyz": (xyz().replace("charge", "masses"), "no column is named charge"),
    "types.xyz": ("4\nAtoms. Timestep: 0\n" + rows("1 {x} {y} {z}"), "and no charges"),
    "cut.dump": (dump()[:-2], "seems to be cut short"),
    "comma.dump": (dump().replace("0.25", "0,250"), 'y is "0,250"'),
    "masses.dump": (dump(names="id x y z mass"), "no column is named charge"),
    "bonds.dump": (dump().replace("OF ATOMS", "OF ENTRIES"), "does not belong"),
    "either.data": (data("", "{n} 1 2 {x} {y} {z}"), "fit several: charge, molecular"),
    "mislabelled.data": (data("# charge", "{n} 1 1 {q} {x} {y} {z}"), "line 11 is not a row"),
    "hybrid.data": (data("# hybrid", "{n} 1 {x} {y} {z} {q}"), '"hybrid" are not known'),
    "inputs.fma": ("8 5 3 2\n4 9 0 0 0\n" + rows("{x} {y} {z} {q} 7"), "each particle 2 inputs"),
    "plane": ("8 4 2 1\n4 9 0 0\n" + BARE, "the dimension as 2"),
    "flipped.gz": (flipped(gzip.compress(CSV.encode(), 0), 20), "damaged"),
    "trailing.gz": (gzip.compress(CSV.encode()) + b"1,2,3,4\n", "damaged"),
    "flipped.npz": (flipped(STORED, STORED.index(POINTS.tobytes())), "sources.npy in it"),
    "unnamed.npz": (npz(a=POINTS, b=CHARGES), "or x, y and z, but a, b"),
    "uneven.npz": (npz(sources=POINTS, charges=CHARGES[:3]), "charge has 3 rows"),
    "count.hdf5": (snapshot(NumPart_ThisFile=[3, 1, 0, 0, 0, 1]), "counts 3 particles"),
    "uncounted.hdf5": (snapshot(NumPart_ThisFile=[2, 1]), "PartType5: the header counts 0"),
    "massless.hdf5": (snapshot(MassTable=[0] * 6), "PartType1: it has no list of Masses"),
    "part.hdf5": (PART, "one of the 4 files"),
    "virtual.hdf5": (snapshot(make_virtual), "virtual dataset"),
    "raw": (POINTS.tobytes(), "binary file of an unknown format"),
    "noise": (np.random.default_rng(1).integers(1, 256, 500, "u1").tobytes(), "binary file"),
    "fortran": (b"\x60\0\0\0" + POINTS.tobytes() + b"\x60\0\0\0", "Fortran records"),
    "table.xz": (b"\xfd7zXZ\0\0\4", "xzcat"),
    "crashed.csv": (CSV.encode() + bytes(100), "begins as text, but byte"),
}


@pytest.mark.parametrize("name", WRONG)
def test_a_fault_is_named(fmmctl, name):
    content, words = WRONG[name]
    assert words in fmmctl.fails("eval", fmmctl.write(name, content))


@pytest.mark.parametrize(
    ("name", "flag"),
    [
        ("orca.txt", "--columns=x,y,z,q"),
        ("units.csv", "--columns=x,y,z,q"),
        ("index.txt", "--columns=-,x,y,z,q"),
        ("marked.mol2", "--columns=-,-,x,y,z,-,-,-,charge"),
        ("residue.mol2", "--columns=-,-,x,y,z,-,-,-,-,charge"),
        ("masses.dump", "--columns=-,x,y,z,q"),
        ("hybrid.data", "--columns=-,-,x,y,z,charge"),
        ("inputs.fma", "--columns=x,y,z,q,-"),
        ("part.hdf5", "--dataset=/"),
    ],
)
def test_the_flag_that_is_named_settles_it(fmmctl, name, flag):
    assert_close(read(fmmctl, name, WRONG[name][0], flag)[0], green(POINTS) @ CHARGES, 1e-13)


def test_other_choices(fmmctl):
    exact = green(POINTS) @ CHARGES
    scaled = dump(names="id xs ys zs c_q", points=SCALED)
    assert_close(read(fmmctl, "in", scaled, "--columns=-,x,y,z,q")[0], exact, 1e-13)
    orca = "4\n" + rows("{q} {x} {y} {z}")
    assert_close(read(fmmctl, "in", orca, "--input-format=orca")[0], exact, 1e-13)
    both = npz(first=POINTS, second=np.c_[POINTS, CHARGES])
    assert_close(read(fmmctl, "in", both, "--dataset=second")[0], exact, 1e-13)
    gas = green(POINTS[:2]) @ CHARGES[:2]
    assert_close(read(fmmctl, "in", snapshot(), "--dataset=PartType0/")[0], gas, 1e-13)
    commas = "0,5 200,5 300,5 1\n0,5 202,5 300,5 1\n"
    assert read(fmmctl, "in", commas, "--decimal=comma")[0] == pytest.approx(1 / (8 * np.pi))
    ones = read(fmmctl, "in", WRONG["protein.pqr"][0], "--input-format=pqr")[0]
    assert_close(ones, green(POINTS).sum(axis=1), 1e-13)


def test_a_pqr_file_one_column_from_pdb(fmmctl):
    ion = "ATOM      1  K   ION     1       0.000   0.000  0.000  1.00  3.00\n"
    targets = fmmctl.write("t.csv", "0,0,2\n")
    potential, said = read(fmmctl, "ion.pqr", ion, "--targets", targets)
    assert potential == pytest.approx(1 / (8 * np.pi)) and not said


def test_what_periodic_refuses(fmmctl):
    for content, words in (
        (QUIET["free.xyz"], "it has none"),
        (CRYST1.format("P 63") + pqr(), "space group is not P 1"),
        (NOTED["lattice.xyz"][0], "Lattice must be nine numbers"),
        (xyz(keys='Lattice="1 0 0 0 1 0 0 0 0"'), "vector 3 of its cell"),
    ):
        assert words in fmmctl.fails("eval", fmmctl.write("in", content), "--periodic")


def test_targets_need_no_charges(fmmctl):
    sources, exact = fmmctl.write("one.csv", "1,1,1,2\n"), 2 * green([[1, 1, 1]], POINTS)[:, 0]
    for name, content in {
        "a.pdb": rows(ATOM + "  1.00 20.00           N"),
        "b.pdb": rows(ATOM + "                       N"),
        "box.xyz": "4\nbox 8 9 10\n" + rows("Na {x} {y} {z}"),
        "c.xyz": "4\n\n" + rows("Na {x} {y} {z}"),
        "d.data": data("# atomic", "{n} 1 {x} {y} {z}"),
        "e.hdf5": WRONG["massless.hdf5"][0],
    }.items():
        result = fmmctl.eval(sources, "--targets", fmmctl.write(name, content))
        assert_close(result["potential"], exact, 1e-13)


def test_targets_with_a_leading_id(fmmctl):
    numbered, image = np.c_[[70, 10, 40], TARGETS], io.BytesIO()
    np.save(image, numbered)
    sources = fmmctl.write("sources.csv", CSV)
    for content in (image.getvalue(), rows("{n} {x} {y} {z}", TARGETS)):
        given = "--targets", fmmctl.write("targets", content)
        assert "--target-columns=-,x,y,z" in fmmctl.fails("eval", sources, *given)
        result = fmmctl.eval(sources, *given, "--target-columns=-,x,y,z")
        assert_close(result["potential"], green(POINTS, TARGETS) @ CHARGES, 1e-13)
    chain = fmmctl.write("chain.csv", "0,0,0,1\n1,0,0,-1\n2,0,0,1\n")
    assert len(fmmctl.eval(chain, "--targets", chain)) == 3


def test_compressed_input_has_a_limit(fmmctl):
    blanks = zlib.compressobj(wbits=31)
    member = blanks.compress(b" " * 2**24) + blanks.flush()
    assert "more than 512 MiB" in fmmctl.fails("eval", fmmctl.write("in.gz", 100 * member))

    header, image = io.BytesIO(), io.BytesIO()
    description = {"descr": "<f8", "fortran_order": False, "shape": (2**25, 4)}
    np.lib.format.write_array_header_1_0(header, description)
    with zipfile.ZipFile(image, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.npy", header.getvalue() + bytes(2**20))
        archive.filelist[0].file_size = 2**30  # The archive's directory announces the size.
    assert "more than 512 MiB" in fmmctl.fails("eval", fmmctl.write("in.npz", image.getvalue()))
