"""fmmctl gives one result for the same particles however they were saved, or says what is wrong."""

import io

import h5py
import numpy as np
import pytest
from sums import assert_close, dipole_potential, green, velocity

TABLE = np.array(
    [[-100.5, 0, 1250.25, 1], [1.5, -200.25, 0.25, -2], [0, 2.25, -1, 0.5], [-3, 1, 1.125, 4]]
)
POINTS, CHARGES = TABLE[:, :3], TABLE[:, 3]
EXACT = green(POINTS) @ CHARGES


def rows(template="{0},{1},{2},{3}", table=TABLE):
    return "".join(template.format(*row) + "\n" for row in table.tolist())


def comma(text):
    return text.translate(str.maketrans(".,", ",."))


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def hdf5(options=None, **datasets):
    file = io.BytesIO()
    with h5py.File(file, "w", **(options or {})) as made:
        for name, values in datasets.items():
            made.create_dataset(name.replace("__", "/"), data=values, compression="gzip")
    return file.getvalue()


def records(*fields):
    array = np.zeros(len(TABLE), [(name, kind, values.shape[1:]) for name, kind, values in fields])
    for name, _, values in fields:
        array[name] = values
    return array


CLEAN = "x,y,z,charge\n" + rows()
BLANKS = "{0} {1} {2} {3}"
ATOM = "ATOM      1  CA  ALA A   1    {0:8.3f}{1:8.3f}{2:8.3f}"
RECORDS = records(("Q", "<f4", CHARGES), ("tag", "S3", CHARGES), *zip("xyz", [">f8"] * 3, POINTS.T))
SAME = {
    "bare.csv": rows().rstrip(),
    "windows.csv": (CLEAN + ",,,\n\n").replace("\n", "\r\n").encode("utf-8-sig"),
    "mac.csv": CLEAN.replace("\n", "\r"),
    **{f"{e}.csv": CLEAN.encode(e) for e in ("utf-16", "utf-16-be", "utf-16-le", "utf-32")},
    "latin.csv": ("Größe\nx (µm),y [µm],z / µm,Q\n" + rows()).encode("cp1252"),
    "semicolons.csv": "sep=;\nx;y;z;q\n" + comma(rows("{0};{1};{2:,};{3}")),
    "quoted.csv": '"x","y","z","q"\n' + comma(rows('"{0}"."{1}"."{2}"."{3}"')),
    "thousands.tsv": rows("{0}\t{1}\t{2:,}\t{3}").replace("-", "\N{MINUS SIGN}"),
    "commas.txt": comma(rows(BLANKS)),
    "aligned.txt": "  x (m)\t\ty (m) z (m) q\n------ ---\n" + rows("  {0}\t\t{1} \t{2} {3} # note"),
    "titled.csv": "Run 12: x, y and z\n2026 12 21\n\n# by hand\n" + CLEAN + "\n# end\n",
    "titled.txt": "Run of the 12th of May\n4\n" + rows(BLANKS),
    "commented.txt": "# columns: q z y x\n" + rows("{3} {2} {1} {0}"),
    "savetxt.csv": "# q x y z\n" + rows("{3},{0},{1},{2}"),
    "extra.csv": ",mass,Note,Charge,Pos Z,pos_y,X pos,fx\n"
    + rows('7,9,"a,\n""b""",{3},{2},{1},{0},'),
    "paraview.csv": '"q","Points:0","Points:1","Points:2"\n' + rows("{3},{0},{1},{2}"),
    "atomic.csv": "Z,pos_x,pos_y,pos_z,charge\n" + rows("8,{0},{1},{2},{3}"),
    "r.txt": '"x" "y" "z" "q"\n' + rows('"7" ' + BLANKS),
    "r.csv": '"x","y","z","q","note"\n' + rows('"7",{0},{1},{2},{3},'),
    "atoms.txt": "ATOM X Y Z Q\n" + rows("C " + BLANKS),
    "disused.csv": CLEAN + "#1,2,3,4\n",
    "dump.txt": "ITEM: BOX\n0 1 2\nITEM: ATOMS id q x y z\n" + rows("5 {3} {0} {1} {2}"),
    "joined.csv": "".join("\ufeffx,y,z,q\n" + rows(table=part) for part in (TABLE[:2], TABLE[2:])),
    "fortran.dat": rows("{0:.8E} {1:.8e} {2:.8E} {3}").replace("E+03", "+003").replace("E", "D"),
    "fixed.pqr": "REMARK 1 2 3 4\n" + rows(ATOM + "{3:7.4f} 1.7000") + "TER\nEND\n",
    "free.PQR": rows("HETATM 10 O HOH 3 {0} {1} {2} {3} 1.4 O"),
    "molecule": "REMARK\n" + rows(ATOM + " {3} 1.7"),
    "c.npy": npy(TABLE),
    "f.npy": npy(np.asfortranarray(TABLE, ">f4")),
    "complex.npy": npy(TABLE.astype(complex)),
    "records.npy": npy(RECORDS),
    "vectors.npy": npy(records(("position", "<f8", POINTS), ("mass", "<f8", CHARGES))),
    "named.h5": hdf5(sources=POINTS, charges=CHARGES, targets=POINTS[:2], ids=np.arange(9)),
    "columns.h5": hdf5(**dict(zip(("X", "Y", "Z", "q"), TABLE.astype("f4").T))),
    "matrix.h5": hdf5({"userblock_size": 512}, run__data=TABLE),
    "records.h5": hdf5(particles=RECORDS),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_particles(fmmctl, name):
    assert_close(fmmctl.eval(fmmctl.write(name, SAME[name]))["potential"], EXACT, 1e-13)


@pytest.mark.parametrize("name", ["utf-16.csv", "molecule", "c.npy", "named.h5"])
def test_standard_input(fmmctl, name):
    content = SAME[name].encode() if isinstance(SAME[name], str) else SAME[name]
    assert_close(fmmctl.eval("-", input=content)["potential"], EXACT, 1e-13)


AMBIGUOUS = "x\ty\tz\tq\n0\t0\t0\t1\n1,250\t0\t0\t2\n"
WRONG = {
    "word.csv": (CLEAN + "1,2,oops,4\n", 'line 6, column 3: z is "oops"'),
    "first.csv": ("1,a,b,4\n" + rows(), 'line 1, column 2: y is "a"'),
    "short-first.txt": ("1 2\n" + rows(BLANKS), "line 1 has 2 cells"),
    "gap.csv": (CLEAN + "1,,3,4\n", "line 6, column 2: y is empty"),
    "cut.csv": (CLEAN + "1,2,3", "line 6, column 4: charge is empty"),
    "long.csv": (CLEAN + "1,2,3,4,5\n", "line 6 has 5 cells"),
    "short.txt": ("x y z q id\n1 2 3 4\n", "line 2 has 4 cells"),
    "nan.csv": (CLEAN + "1,2,3,NaN\n", 'charge is "NaN"'),
    "huge.csv": (CLEAN + "1e999,2,3,4\n", 'x is "1e999"'),
    "formula.csv": (CLEAN + "#N/A,2,3,4\n", 'x is "#N/A"'),
    "escape.csv": (CLEAN + "1,2,\x1b[2J,4\n", r'"\x1b[2J"'),
    "quote.csv": (CLEAN + '1,2,3,"4\n', "line 6: a quote is never closed"),
    "mixed.csv": (
        "1.5;0;0;1\n2,5;0;0;1\n",
        'line 2: "2,5" has another decimal mark than "1.5" on line 1',
    ),
    "ambiguous.tsv": (AMBIGUOUS, 'line 3: "1,250" may have a decimal mark'),
    "five.csv": (rows("7,{0},{1},{2},{3}"), "line 1: there are 5 columns without names"),
    "polar.csv": ("q,r,theta,phi\n" + rows(), '"q,r,theta,phi" does not name x, y and z'),
    "pandas.csv": ("0,1,2,3\n" + rows(), "may only number the columns"),
    "pandas.tsv": ("0\t1\t2\t3\n" + rows("{0}\t{1}\t{2}\t{3}"), "may only number the columns"),
    "indexed.csv": (",0,1,2,3\n" + rows("7,{0},{1},{2},{3}"), "5 columns without names"),
    "joined.dat": ("   1.000-200.250   3.000   1.000\n" + rows(BLANKS), "line 1 has 3 cells"),
    "savetxt.txt": ("# q x_nm y_nm z_nm\n" + rows(BLANKS), "does not name x, y and z"),
    "mass.csv": ("x,y,z,mass,partial_charge\n1,2,3,4,5\n", "could both be charge"),
    "label.csv": ("id,x,y,z,q\n#1,1,2,3,4\n2,2,3,4,5\n", "may be a comment or a row"),
    "wert.csv": (CLEAN + "#WERT!,2,3,4\n", "may be a comment or a row"),
    "water.xyz": ('4\nLattice="5 0 0 0 5 0"\n' + rows("8 " + BLANKS), "as in an XYZ file"),
    "lammps.txt": (
        "ITEM: BOX\n0 1 2\nITEM: ATOMS id xs ys zs q\n" + rows("1 " + BLANKS),
        "line 3: xs is a fraction of a box",
    ),
    "protein.ent": (rows(ATOM + "  1.00 20.00"), "no charges"),
    "turned.h5": (hdf5(points=POINTS, q=CHARGES, dipoles=POINTS.T), "dipoles must have a row"),
    "twice.csv": ("x,y,z,q,charge\n1,2,3,4,5\n", "columns 4 and 5 could both be charge"),
    "flat.csv": ("x,y,q\n1,2,3\n", "no column is named z"),
    "uncharged.csv": ("x,y,z,t\n" + rows(), "no column is named charge"),
    "complex.csv": ("x,y,z,q,q_imag\n1,2,3,4,5\n", "charge is complex"),
    "empty.csv": ("", "no points"),
    "headed.csv": ("x,y,z,q\n", "no points"),
    "half.csv": (CLEAN.encode("utf-16")[:-1], "damaged at byte"),
    "book.xlsx": (b"PK\3\4....", "workbook"),
    "radius.pqr": ("ATOM 1 N ALA 7 1.0 2.0 3.0 0.5\n", 'line 1: x would be "7"'),
    "word.pqr": (rows(ATOM + " oops 1.7"), 'line 1: charge is "oops"'),
    "protein.pdb": (rows(ATOM + " 1.00 20.0"), "no charges"),
    "cut.npy": (npy(TABLE)[:-8], "promises 128 bytes of numbers, but 120 follow"),
    "wide.npy": (npy(np.zeros((4, 100))), "(4, 100); transpose it"),
    "list.npy": (npy(CHARGES), "shape (4,)"),
    "half.npy": (npy(TABLE.astype("f2")), "type f2"),
    "nan.npy": (
        npy(np.where(TABLE == 0.5, np.nan, TABLE)),
        "row 2, counting from 0: charge is nan",
    ),
    "uneven.h5": (hdf5(points=POINTS, q=CHARGES[:3]), "charge has 3 rows, but x has 4"),
    "two.h5": (hdf5(a=TABLE, b=TABLE), "--dataset"),
    "cut.h5": (SAME["named.h5"][:900], "damaged"),
}


@pytest.mark.parametrize("name", WRONG)
def test_a_fault_is_named_and_nothing_is_written(fmmctl, name):
    content, words = WRONG[name]
    message = fmmctl.fails("eval", fmmctl.write(name, content), "-o", "out.csv")
    assert name in message and words in message
    assert [path.name for path in fmmctl.folder.iterdir()] == [name]


def test_flags_settle_what_a_file_leaves_open(fmmctl):
    for name, flag in [
        ("five.csv", "--columns=-,x,y,z,q"),
        *((name, "--columns=-,x,y,z,q") for name in ("indexed.csv", "water.xyz", "lammps.txt")),
        ("polar.csv", "--columns=x,y,z,q"),
        ("two.h5", "--dataset=b"),
    ]:
        assert_close(fmmctl.eval(fmmctl.write(name, WRONG[name][0]), flag)["potential"], EXACT)
    for mark, distance in (("comma", 1.25), ("point", 1250)):
        result = fmmctl.eval(fmmctl.write("a.tsv", AMBIGUOUS), "--decimal", mark)
        assert_close(result["potential"], np.array([2, 1]) / (4 * np.pi * distance))


def test_damage_to_an_hdf5_file_gives_a_message_and_no_crash(fmmctl):
    whole, random = SAME["named.h5"], np.random.default_rng(1)
    for _ in range(20):
        damaged = bytearray(whole)
        for place in random.integers(8, 2000, 8):
            damaged[place] = random.integers(256)
        run = fmmctl.run("eval", fmmctl.write("a.h5", damaged))
        assert run.returncode == 0 or (run.returncode == 1 and b"fmmctl: a.h5: " in run.stderr)


def test_other_strengths(fmmctl):
    vectors = POINTS[::-1] + 1
    both = np.column_stack([TABLE, vectors])
    named = fmmctl.write("a.csv", "x,y,z,q,mu_x,mu_y,mu_z\n" + rows("{},{},{},{},{},{},{}", both))
    dipoles = dipole_potential(POINTS, vectors)
    assert_close(fmmctl.eval(named)["potential"], EXACT + dipoles)
    assert_close(fmmctl.eval(named, "--inputs=dipoles")["potential"], dipoles)

    flow = fmmctl.eval(fmmctl.write("b.npy", npy(np.hstack([POINTS, vectors]))), "--kernel=stokes")
    assert_close(np.column_stack([flow[f"velocity_{a}"] for a in "xyz"]), velocity(POINTS, vectors))

    charges = CHARGES * (1 + 2j)
    for content in (hdf5(points=POINTS, charges=charges), npy(np.column_stack([POINTS, charges]))):
        wave = fmmctl.eval("-", "--kernel=helmholtz", "--wavenumber=2+0.01i", input=content)
        exact = green(POINTS, wavenumber=2 + 0.01j) @ charges
        assert_close(wave["potential_real"] + 1j * wave["potential_imag"], exact)


RANDOM = np.random.default_rng(2)
MATRICES, VECTORS = RANDOM.normal(size=(4, 3, 3)), RANDOM.normal(size=(2, 4, 3))
TARGET = np.array([1.0, 2, 3])
OFFSETS = TARGET - POINTS
DISTANCES = np.linalg.norm(OFFSETS, axis=1, keepdims=True)
ENTRIES = [a + b for a in "xyz" for b in "xyz"]
XYZ = ["x", "y", "z"]


def named(stem, ends="xyz"):
    return [stem + end for end in ends]


def csv(names, *columns):
    table = np.column_stack([np.reshape(column, (4, -1)) for column in columns])
    return "".join(",".join(map(str, row)) + "\n" for row in [names, *table.tolist()])


def at_the_target(fmmctl, content, *flags):
    targets = fmmctl.write("target.csv", "x,y,z\n1,2,3\n")
    result = fmmctl.eval(fmmctl.write("in", content), "--targets", targets, *flags)
    return np.array(result[0].tolist())


LAYERS = POINTS, VECTORS[0], MATRICES, VECTORS[1]
LAYER_NAMES = XYZ + named("f") + named("Stresslet ", ENTRIES) + named("torque_")
LAYER_SETS = dict(zip(("sources", "forces", "stresslets", "torques"), LAYERS))
FLOWS = {
    "text": [csv(LAYER_NAMES, *LAYERS)],
    "paraview": [
        csv(XYZ + named("f") + named("stresslets:", "012345678") + named("torque"), *LAYERS)
    ],
    "flag": [csv([], *LAYERS), "--columns=" + ",".join(LAYER_NAMES)],
    "unnamed": [csv([], *LAYERS), "--inputs=torques,stresslets,forces"],
    "records": [npy(records(*((name, "<f8", values) for name, values in LAYER_SETS.items())))],
    "hdf5": [hdf5(**LAYER_SETS, inertia=MATRICES)],
    "flat hdf5": [hdf5(**LAYER_SETS | {"stresslets": MATRICES.reshape(4, 9)})],
}


@pytest.mark.parametrize("name", FLOWS)
def test_stresslets_and_torques(fmmctl, name):
    r, rho = OFFSETS, DISTANCES
    along = np.sum(VECTORS[0] * r, axis=1, keepdims=True)
    squeeze = np.einsum("ni,nij,nj->n", r, MATRICES, r)[:, None] / rho**2
    trace = np.einsum("nii->n", MATRICES)[:, None]
    flow = VECTORS[0] * rho**2 + r * (along + 6 * squeeze) + np.cross(VECTORS[1], r)
    exact = np.hstack([flow, 2 * along + 12 * squeeze - 4 * trace]) / (8 * np.pi * rho**3)
    flags = "--kernel=stokes", "--outputs=velocity,pressure"
    assert_close(at_the_target(fmmctl, *FLOWS[name], *flags), exact.sum(axis=0))


@pytest.mark.parametrize("names", [[], XYZ + named("J"), XYZ + named("current_")])
def test_currents(fmmctl, names):
    exact = np.cross(VECTORS[0], OFFSETS) / (4 * np.pi * DISTANCES**3)
    field = at_the_target(fmmctl, csv(names, POINTS, VECTORS[0]), "--kernel=biot_savart")
    assert_close(field, exact.sum(axis=0))


def test_radiators(fmmctl):
    electric, magnetic, charges = VECTORS[0], VECTORS[1] * (1 - 2j), CHARGES[:, None] * 1j
    wave = np.exp(2j * DISTANCES) / (4 * np.pi * DISTANCES)
    slope = wave * (2j * DISTANCES - 1) / DISTANCES**2 * OFFSETS
    whole = wave * electric + np.cross(slope, magnetic) + slope * charges
    names = XYZ + named("electric_current_") + named("magnetic_current_") + ["q", "q_imag"]
    names += [name + "_imag" for name in named("magnetic_current_")]
    text = csv(names, POINTS, electric, magnetic.real, charges.real, charges.imag, magnetic.imag)
    sets = hdf5(points=POINTS, currents=electric, magnetic_currents=magnetic, charges=charges)
    matrix = npy(np.hstack([POINTS, electric, magnetic, charges]))
    for exact, *given in (
        (whole, text),
        (whole, sets),
        (whole, matrix, "--inputs=charges,currents,magnetic_currents"),
        (wave * electric, csv([], POINTS, electric)),
    ):
        parts = at_the_target(fmmctl, *given, "--kernel=maxwell", "--wavenumber=2")
        assert_close(parts.view(complex), exact.sum(axis=0))


SIX = MATRICES.reshape(4, 9)[:, :6]
PUSHED = {"points": POINTS, "forces": VECTORS[0]}
DOUBTFUL = {
    "symmetric": (
        "stokes",
        csv(XYZ + named("stresslet_", ["xx", "yy", "zz", "xy", "xz", "yz"]), POINTS, SIX),
        "no column is named stresslet_yx",
    ),
    "numbered": (
        "stokes",
        csv(XYZ + named("f") + ["stresslet_11"], POINTS, VECTORS[0], CHARGES),
        '"stresslet_11" may or may not belong',
    ),
    "six": ("stokes", hdf5(**PUSHED, stresslets=SIX), "as [N, 3, 3] or [N, 9]"),
    "turned": ("stokes", hdf5(**PUSHED, stresslets=MATRICES.T), "as [N, 3, 3] or [N, 9]"),
    "torques": ("stokes", hdf5(**PUSHED, torques=MATRICES), "torques must have a row"),
    "record": (
        "stokes",
        npy(records(("xyz", "f8", POINTS), ("f", "f8", POINTS), ("stresslets", "f8", SIX))),
        "which are 3 x 3 matrices",
    ),
    "moment": (
        "maxwell --wavenumber=1",
        csv(XYZ + named("j") + named("m"), POINTS, *VECTORS),
        "could be a magnetic current or a magnetic moment",
    ),
    "mass": (
        "maxwell --wavenumber=1",
        csv(XYZ + named("j") + ["m"], POINTS, VECTORS[0], CHARGES),
        '"m" may or may not be a charge',
    ),
    "twice": (
        "biot_savart",
        csv(XYZ + named("current") + named("electric current "), POINTS, *VECTORS),
        "could both be current_x",
    ),
    "none": ("maxwell --wavenumber=1", csv(XYZ, POINTS), "no column is named current_x"),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_doubtful_strength_is_not_guessed_at(fmmctl, name):
    kernel, content, words = DOUBTFUL[name]
    assert words in fmmctl.fails("eval", fmmctl.write("in", content), "--kernel", *kernel.split())


@pytest.mark.parametrize("name", ["moment", "mass"])
def test_the_flag_for_inputs_settles_a_doubt(fmmctl, name):
    flags = "--kernel=maxwell", "--wavenumber=1", "--inputs=currents"
    exact = np.exp(1j * DISTANCES) / (4 * np.pi * DISTANCES) * VECTORS[0]
    assert_close(at_the_target(fmmctl, DOUBTFUL[name][1], *flags).view(complex), exact.sum(axis=0))


@pytest.mark.parametrize("name", ["xyz.txt", "extra.csv", "fixed.pqr", "c.npy", "named.h5"])
def test_targets(fmmctl, name):
    targets = fmmctl.write(name, SAME.get(name, rows("{0} {1} {2}")))
    result = fmmctl.eval(fmmctl.write("one.csv", "1,1,1,2"), "--targets", targets)
    assert_close(
        result["potential"], 2 * green([[1, 1, 1]], POINTS[: 2 if name == "named.h5" else 4])[:, 0]
    )
