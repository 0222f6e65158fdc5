"""fmmd.compat.fmm3dpy beside the real fmm3dpy."""

import inspect

import fmm3dpy as theirs
import fmmd
import numpy as np
import pytest
from fmmd.compat import fmm3dpy as ours
from fmmd.compat import place

FIELDS = [name for name in vars(theirs.Output) if name[0] != "_" and name != "ier"]
ROUTINES = [name for name, value in vars(theirs).items() if inspect.isfunction(value)]
STOKES = ["stoklet", "strslet", "strsvec", "rotlet", "rotvec", "doublet", "doubvec"]
MAXWELL = ["h_current", "e_current", "e_charge"]
POLES = ["charges", "dipvec"]
ALL_OF_E = {"zk": 2 + 0.1j, "ifE": 1, "ifcurlE": 1, "ifdivE": 1}
CALLS = [
    ("lfmm3d", ["charges"], {"pg": 1, "targets": None}),
    ("lfmm3d", ["charges"], {"pg": 2, "pgt": 2, "targets": None}),
    ("lfmm3d", ["dipvec"], {"pgt": 2}),
    ("lfmm3d", POLES, {"pg": 3, "pgt": 3}),
    ("l3ddir", POLES, {"pgt": 2}),
    ("l3ddir", POLES, {"pgt": 3}),
    ("hfmm3d", ["charges"], {"zk": 3, "pgt": 1}),
    ("hfmm3d", POLES, {"zk": -2 + 0.5j, "pg": 2, "pgt": 2}),
    ("h3ddir", POLES, {"zk": 2 + 0.5j, "pgt": 2}),
    ("stfmm3d", ["stoklet"], {"ifppreg": 1, "ifppregtarg": 2, "targets": None}),
    ("stfmm3d", ["strslet", "strsvec"], {"ifppreg": 2, "ifppregtarg": 3}),
    ("stfmm3d", ["rotlet", "rotvec"], {"ifppregtarg": 3}),
    ("stfmm3d", ["doublet", "doubvec"], {"ifppregtarg": 3}),
    ("stfmm3d", STOKES, {"ifppreg": 3, "ifppregtarg": 3}),
    ("emfmm3d", MAXWELL, ALL_OF_E),
    ("emfmm3d", ["h_current"], {"zk": 1, "ifcurlE": 1}),
    ("emfmm3d", [], ALL_OF_E),
]

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=["in process", "daemon"])
def anywhere(request, monkeypatch):
    if request.param == "daemon":
        monkeypatch.setenv("FMMD_URL", request.getfixturevalue("client").url)


@pytest.fixture
def sums(monkeypatch):
    """The number of targets in each sum that the engine is asked for."""
    counts, run = [], fmmd.InProcess._evaluate

    def counted(self, request):
        counts.append(len(request.arrays.get("targets", request.arrays["sources"])))
        return run(self, request)

    monkeypatch.setattr(fmmd.InProcess, "_evaluate", counted)
    return counts


def arguments(routine, strengths, n=60, m=40, nd=1, **more):
    rng = np.random.default_rng(1)
    made = {"sources": rng.random((3, n)), "targets": rng.random((3, m)), "nd": nd}
    for name in strengths:
        shape = (nd,) * (nd > 1) + (3,) * ("charge" not in name) + (n,)
        made[name] = rng.normal(size=shape) + (1j * rng.normal(size=shape) if "zk" in more else 0)
    return made | ({"eps": 1e-12} if "fmm" in routine else {}) | more


def assert_same(got, wanted, eps=1e-12):
    assert got.ier == wanted.ier
    for name in FIELDS:
        a, b = getattr(got, name), getattr(wanted, name)
        assert (a is None) == (b is None), name
        if b is not None:
            assert (a.shape, a.dtype) == (b.shape, b.dtype), name
            assert a.flags.f_contiguous and a.flags.writeable, name
            assert np.linalg.norm(a - b) <= eps * np.linalg.norm(b), name


def compare(routine, given):
    """FMM3D sums so few points directly at any eps, and starts sooner at a loose one."""
    loose = {"eps": 1e-2} if "eps" in given else {}
    assert_same(getattr(ours, routine)(**given), getattr(theirs, routine)(**given | loose))


@pytest.mark.parametrize("routine", ROUTINES)
def test_the_same_signatures(routine):
    a, b = (inspect.signature(getattr(module, routine)).parameters for module in (ours, theirs))
    assert list(a) == list(b)
    assert all(a[n].kind == p.kind and p.default in (p.empty, a[n].default) for n, p in b.items())


@pytest.mark.parametrize("nd", [1, 3])
@pytest.mark.parametrize(("routine", "strengths", "flags"), CALLS)
def test_the_same_output(anywhere, routine, strengths, flags, nd):
    compare(routine, arguments(routine, strengths, n=30, m=20, nd=nd, **flags))


@pytest.mark.parametrize(
    ("direct", "fast", "strengths", "flags"),
    [
        ("st3ddir", "stfmm3d", STOKES, {"ifppreg": 3, "ifppregtarg": 3}),
        ("em3ddir", "emfmm3d", MAXWELL, ALL_OF_E),
    ],
)
def test_the_direct_routines_that_fail_in_fmm3dpy(direct, fast, strengths, flags):
    given = arguments(fast, strengths, n=30, m=20, nd=2, **flags)
    assert_same(getattr(ours, direct)(**given), getattr(theirs, fast)(**given))


def test_one_point_and_none(anywhere):
    one = {"sources": np.zeros(3), "charges": np.ones(1), "dipvec": np.ones(3), "eps": 1e-9}
    compare("lfmm3d", one | {"targets": np.arange(3.0), "pgt": 3})
    assert ours.lfmm3d(**one, pg=1).pot.tolist() == [0]  # fmm3dpy gives NaN.
    compare("lfmm3d", one | {"targets": np.empty((3, 0)), "pgt": 2})
    empty = ours.lfmm3d(**arguments("lfmm3d", POLES, n=0, m=2, pg=1, pgt=1))
    assert empty.pot.shape == (0,) and empty.pottarg.tolist() == [0, 0]


def test_other_kinds_of_arrays():
    given = arguments("hfmm3d", POLES, n=30, pgt=2) | {"zk": np.float32(2)}  # Strengths are real.
    given["sources"] = np.asfortranarray(given["sources"])
    given["targets"] = given["targets"].astype(np.float32)[:, ::2]
    given["charges"] = np.arange(30)[:, None]
    compare("hfmm3d", given)
    given = arguments("lfmm3d", [], n=30, charges=np.full(30, 1 + 2j), pgt=1)
    with pytest.warns(RuntimeWarning, match="imaginary"):
        got = ours.lfmm3d(**given)
    assert_same(got, theirs.lfmm3d(**given | {"charges": np.ones(30)}))


@pytest.mark.parametrize(("eps", "kept"), [(0, 1e-12), (1e-16, 1e-12), (0.5, 1e-1)])
def test_eps_beyond_the_range(eps, kept):
    given = arguments("lfmm3d", POLES, n=30, m=20, pg=2, pgt=2)
    assert_same(ours.lfmm3d(**given | {"eps": eps}), theirs.lfmm3d(**given), kept)


def test_each_attribute_meets_eps_however_faint(anywhere):
    given = arguments("lfmm3d", ["charges"], n=6000, m=2000, nd=2, eps=1e-3)
    given["charges"][1] = 1e-6 * (given["charges"][1] - given["charges"][1].mean())
    given["targets"] += 30
    out = ours.lfmm3d(**given, pg=2, pgt=2)
    poles = {name: given[name] for name in ("sources", "charges", "nd")}
    for suffix, points in ("", given["sources"]), ("targ", given["targets"]):
        exact = theirs.l3ddir(**poles, targets=points, pgt=2)
        for name in ("pot", "grad"):
            pairs = zip(getattr(out, name + suffix), getattr(exact, name + "targ"))
            assert all(np.linalg.norm(a - b) <= 1e-3 * np.linalg.norm(b) for a, b in pairs)


def test_targets_that_are_the_sources_cost_nothing(sums):
    given = arguments("lfmm3d", POLES, n=30, pg=1, pgt=2)
    out = ours.lfmm3d(**given | {"targets": given["sources"].copy()})
    assert sums == [30] and out.grad is None and out.gradtarg.shape == (3, 30)
    assert np.array_equal(out.pot, out.pottarg) and not np.shares_memory(out.pot, out.pottarg)


@pytest.mark.parametrize("side", [1e-3, 1e3])
@pytest.mark.parametrize("gap", [0.9 * 2.0**-51, 1.1 * 2.0**-51])
def test_the_threshold_of_the_fast_routines(side, gap):
    sources = side * np.array([[0, 0, 0], [gap, 0, 0], [1, 0.5, 0.3]]).T
    compare("lfmm3d", {"eps": 1e-12, "sources": sources, "charges": np.ones(3), "pg": 2})


@pytest.mark.parametrize("count", [30, 600])
def test_targets_that_are_the_sources_but_for_rounding(anywhere, count):
    given = arguments("lfmm3d", POLES, n=count, pg=2, pgt=2)
    given["sources"][:, :4] = given["sources"][:, 4:5]
    given["targets"] = np.nextafter(given["sources"], 0)[:, ::-1]
    assert_same(ours.lfmm3d(**given), theirs.lfmm3d(**given))


def test_a_close_pair_in_a_cluster_is_skipped_but_not_moved():
    given = arguments("lfmm3d", POLES, n=20, pg=2, targets=None)
    given["sources"][:, 2:] *= 1e-13
    given["sources"][:, 2] = given["sources"][:, 3] + 1e-17
    compare("lfmm3d", given)


@pytest.mark.parametrize("thresh", [1e-16, 1e-9, 0.1, 5])
@pytest.mark.parametrize(("routine", "flags"), [("l3ddir", {}), ("h3ddir", {"zk": 2})])
def test_thresh(anywhere, routine, flags, thresh):
    given = arguments(routine, POLES, nd=2, pgt=2, thresh=thresh, **flags)
    given["sources"][:, 0] = 0
    given["targets"][:, 5:8] = given["sources"][:, :3] + [1e-17, 1e-12, 0]
    compare(routine, given)


@pytest.mark.parametrize("nd", [1, 2])
def test_comperr(nd):
    given = arguments("lfmm3d", POLES, nd=nd, pg=3, pgt=3)
    out, outex = ours.lfmm3d(**given), ours.lfmm3d(**given | {"dipvec": None})
    for pg, pgt in (1, 0), (0, 2), (3, 3):
        both = {"ntest": 7, "out": out, "outex": outex, "pg": pg, "pgt": pgt, "nd": nd}
        assert ours.comperr(**both) == pytest.approx(theirs.comperr(**both), rel=1e-13)


@pytest.mark.parametrize(
    ("routine", "strengths", "flags", "cure"),
    [
        ("lfmm3d", POLES, {}, "set pg"),
        ("lfmm3d", POLES, {"pgt": 1, "targets": None}, "with targets"),
        ("lfmm3d", [], {"pg": 1, "pgt": 1}, "give charges"),
        ("hfmm3d", POLES, {"zk": 1, "pg": 3}, "from 1 to 2"),
        ("l3ddir", POLES, {}, "set pgt"),
        ("stfmm3d", STOKES, {}, "set ifppreg"),
        ("stfmm3d", [], {"ifppreg": 1}, "give stoklet"),
        ("stfmm3d", ["stoklet", "rotvec"], {"ifppreg": 1}, "both rotlet and rotvec"),
        ("emfmm3d", MAXWELL, {"zk": 1}, "set ifE"),
        ("emfmm3d", MAXWELL, ALL_OF_E | {"targets": None}, "give targets"),
    ],
)
def test_nothing_to_compute(routine, strengths, flags, cure, capsys):
    given = arguments(routine, strengths, **flags)
    with pytest.warns(UserWarning, match=cure) as caught:
        out = getattr(ours, routine)(**given)
    assert caught[0].filename == __file__ and capsys.readouterr() == ("", "")
    assert_same(out, getattr(theirs, routine)(**given))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (
            {"sources": np.ones((60, 3))},
            r"sources must .* \(3, n\), but has \(60, 3\); .*transpose",
        ),
        ({"targets": np.ones((3, 2, 2))}, r"targets must have the shape \(3, n\)"),
        ({"charges": np.ones(59)}, r"charges must have the shape \(60,\) for nd=1 and 60 sources"),
        ({"dipvec": np.ones((60, 3))}, r"dipvec must have the shape \(3, 60\)"),
        ({"nd": 2}, r"charges must have the shape \(2, 60\)"),
        ({"nd": 0}, "nd is 0"),
        ({"dipvec": np.full((3, 60), np.nan)}, "dipvec has a NaN"),
        ({"charges": "many"}, "charges is not an array"),
        ({"eps": np.nan}, "eps is NaN"),
        ({"zk": 1 - 1j}, "zk is .* imaginary part"),
    ],
)
def test_wrong_arguments(wrong, message):
    with pytest.raises(fmmd.InvalidError, match=message):
        ours.hfmm3d(**arguments("hfmm3d", POLES, zk=1, pgt=1) | wrong)


def test_the_variable_is_read_at_each_call(client, monkeypatch, sums):
    given = arguments("lfmm3d", POLES, n=17, pg=1)
    monkeypatch.setenv("FMMD_URL", client.url)
    ours.lfmm3d(**given)
    assert not sums and 17 in [plan["n_sources"] for plan in client.plans()]
    assert place.evaluator() is place.evaluator()
    monkeypatch.setenv("FMMD_URL", "")
    ours.lfmm3d(**given)
    assert sums == [17]
