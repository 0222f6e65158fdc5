"""Prints the tables of docs/performance.md. Run it in a build folder, as `make bench` does.

Usage: bench.py [SECTION...]      (all by default)
"""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import fmm3d
import matplotlib.figure
import numpy as np
from cells import against_free_space, against_openmm
from family import against_baselines
from rig import BUILD, Daemon, Matvec, best_of, frame, request_for, shape, timed
from tables import power, row, table

N = 10**6
SHAPES = ["cube", "sphere", "plummer"]
BOTH = ["potential", "gradient"]
JOBS = [(1e-3, BOTH[:1]), (1e-6, BOTH[:1]), (1e-6, BOTH), (1e-9, BOTH[:1])]


def job_name(tolerance, outputs):
    return f"{' and '.join(outputs)}, {power(tolerance)}"


def measure(daemon, request, truth, trials=2):
    """The error and the seconds of a warm matvec."""
    with Matvec(daemon, request) as product:
        return truth.error(product.results()), best_of(trials, product)[0]


def matvec():
    table("Matvec", "Shape", "Seconds", "Error", "Plan, s", "Cold plan, s", "Peak, GB")
    for name in SHAPES:
        request = request_for(shape(name, N), outputs=BOTH)
        truth = fmm3d.Truth(request)
        for tolerance, outputs in JOBS:
            request |= {"tolerance": tolerance, "outputs": outputs}
            with Daemon() as daemon:
                with Matvec(daemon, request | {"sources": request["sources"][::-1].copy()}) as cold:
                    pass
                warm = Matvec(daemon, request)
                figures = [power(truth.error(warm.results())), f"{warm.plan_seconds:.2f}"]
                figures = [f"{best_of(5, warm)[0]:.3f}", *figures, f"{cold.plan_seconds:.2f}"]
                row(
                    job_name(tolerance, outputs), name, *figures, f"{daemon.peak_bytes() / 1e9:.2f}"
                )


def operators():
    names = ["P2M", "M2M", "M2L", "P2L", "L2L", "L2P", "M2P", "P2P"]
    table("Matvec", "Shape", "All", *names, "Peak, GFLOP/s")
    runs = [(*job, "cube") for job in JOBS] + [(*JOBS[1], name) for name in SHAPES[1:]]
    for tolerance, outputs, name in runs:
        command = [BUILD / "tests/bench/profile", name, str(tolerance), outputs[-1]]
        cells = subprocess.check_output(command, text=True).strip()
        row(job_name(tolerance, outputs), name, cells)


def one_shot():
    """New points each time, with the operators in memory."""
    table("Sum", "Shape", "Points", "Matvec, s", "One-shot, s", "Ratio")
    cases = [
        ("potential", "cube", N, {}),
        ("potential and gradient", "cube", N, {"outputs": BOTH}),
        ("Stokes", "cube", N // 2, {"inputs": ["forces"], "kernel": "stokes"}),
        ("Helmholtz", "sphere", N // 2, {"kernel": "helmholtz", "wavenumber": 6.0}),
    ]
    for label, name, count, options in cases:
        request = request_for(shape(name, count), **options)
        frames = [frame(request | {"sources": np.roll(request["sources"], i, 0)}) for i in range(5)]
        with Daemon() as daemon:
            again, once = best_of(4, Matvec(daemon, request), lambda: daemon.evaluate(frames.pop()))  # noqa: B023
        row(label, name, f"{count:,}", f"{again:.3f}", f"{once:.3f}", f"{once / again:.2f}")


def sweep():
    """One-shot Helmholtz sums on an empty cache."""
    request = request_for(shape("sphere", N // 10), kernel="helmholtz")
    frames = [frame(request | {"wavenumber": k}) for k in np.linspace(1, 5.75, 20)]
    with Daemon() as daemon:
        seconds = sum(timed(lambda body=body: daemon.evaluate(body))[0] for body in frames)
        stored = sum(path.stat().st_size for path in Path(daemon.cache.name).rglob("*"))
    print(f"\n20 wavenumbers take {seconds:.0f} s, and leave {stored / 1e9:.2f} GB in the cache.")


def side_by_side(requests):
    with Daemon() as daemon:
        return best_of(4, *(Matvec(daemon, request) for request in requests))


def sizes():
    table("Points in a cube", "Seconds", "ns for each point")
    counts = (250_000, 400_000, 650_000, N, 1_600_000, 2_500_000, 5 * N, 10 * N)
    times = side_by_side(request_for(shape("cube", count)) for count in counts)
    for count, seconds in zip(counts, times):
        row(f"{count:,}", f"{seconds:.3f}", f"{1e9 * seconds / count:.0f}")


def shapes():
    table("Shape", "Seconds", "Against the cube")
    names = [*SHAPES, "wire", "disc", "shells", "clumps", "lattice", "faces", "line"]
    times = side_by_side(request_for(shape(name, N)) for name in names)
    for name, seconds in zip(names, times):
        row(name, f"{seconds:.3f}", f"{seconds / times[0]:.2f}")


def service():
    table("Change to the cube at 1e-6", "Seconds", "Against the plain matvec")
    points = shape("cube", N)
    request = request_for(points)
    with ExitStack() as stack:
        daemon = stack.enter_context(Daemon())
        products = {
            "none": Matvec(daemon, request),
            "eight right-hand sides": Matvec(daemon, request_for(points, rhs=8)),
            '`precision: "float64"`': Matvec(daemon, request | {"precision": "float64"}),
            '`m2l: "fft"`': Matvec(daemon, request | {"m2l": "fft"}),
            "`targets` a copy of the sources": Matvec(daemon, request | {"targets": points}),
        }
        products["`estimate=false`"] = partial(products["none"], query="&estimate=false")
        for flags in ("--isa avx2", "--isa generic"):
            products[f"`{flags}`"] = Matvec(stack.enter_context(Daemon(*flags.split())), request)
        times = best_of(8, *products.values())
        for change, seconds in zip(products, times):
            row(change, f"{seconds:.3f}", f"{seconds / times[0]:.2f}")

        trials = [timed(products["none"].engine_seconds) for _ in range(8)]
        extra, engine = np.min([(total - engine, engine) for total, engine in trials], axis=0)
        small = Matvec(daemon, request_for(shape("cube", 1000)))
        small, health = best_of(2000, small, lambda: daemon.send("GET", "/healthz"))
    print(f"\nTransport adds {1e3 * extra:.0f} ms, or {extra / engine:.0%}, to the engine's time.")
    print(f"1,000 points take {1e6 * small:.0f} µs, or {small / health:.1f} trips to /healthz.")


def threads():
    """Two daemons of one thread share nothing, so they show what the machine gives two threads."""
    request = request_for(shape("cube", N))
    with ExitStack() as stack, ThreadPoolExecutor(2) as pool:
        daemons = [stack.enter_context(Daemon("--threads", count)) for count in "112"]
        one, other, team = (Matvec(daemon, request) for daemon in daemons)
        actions = one, team, lambda: list(pool.map(lambda product: product(), (one, other)))
        rounds = np.array([best_of(1, *actions) for _ in range(20)])
    table("Against one thread", "Median of 20 rounds", "Quartiles")
    for name, gains in (
        ("two threads", rounds[:, 0] / rounds[:, 1]),
        ("two daemons of one thread, at once", 2 * rounds[:, 0] / rounds[:, 2]),
    ):
        low, median, high = np.percentile(gains, [25, 50, 75])
        row(name, f"{median:.2f}", f"{low:.2f} to {high:.2f}")


def periodic():
    against_free_space(N)
    against_openmm(N)


def family():
    against_baselines(N // 2)


def on_ranks(count, name, points, applies=1, threads=1):
    """The row that tests/bench/ranks prints."""
    command = f"env OMP_NUM_THREADS={threads} OPENBLAS_NUM_THREADS=1 mpirun --allow-run-as-root"
    command += " --oversubscribe --bind-to none --mca btl self,vader --mca oob_tcp_if_include lo"
    command += f" -n {count} tests/bench/ranks {name} {points} {applies}"
    return subprocess.check_output(command.split(), text=True).strip("| \n").split(" | ")


def ranks():
    """Beyond the machine's cores the times mean nothing, so only the last table has them."""
    if not (BUILD / "tests/bench/ranks").exists():
        print("\nThis build has no MPI, so there is no table of ranks.")
        return
    traffic = (f"{kind}: messages, MB" for kind in ("Order", "Halo", "Top"))
    table("Shape", "Points", "Ranks", "Work / mean", "Plan, MB", *traffic, "Error")
    cases = [("cube", N, 2**k) for k in range(6)] + [("cube", 4 * N, 32)]
    halos = []
    for name, points, count in cases + [("plummer", N, count) for count in (2, 4, 8)]:
        cells = on_ranks(count, name, points)
        row(name, f"{points:,}", *cells[:7])
        if name == "cube" and count >= 16:
            halos.append(1e6 * float(cells[4].split(",")[1]) / (points / count) ** (2 / 3))
    print("\nHalo bytes / (points on a rank)^(2/3), from 16 ranks on:", *map(round, halos))

    table("Shape", "One rank of two threads, s", "Two ranks of one thread, s", "Median ratio")
    for name in ("cube", "plummer"):
        rounds = [[float(on_ranks(k, name, N, 4, 2 // k)[-1]) for k in (1, 2)] for _ in range(7)]
        one, two = np.transpose(rounds)
        row(name, f"{min(one):.3f}", f"{min(two):.3f}", f"{np.median(two / one):.2f}")


def against_fmm3d(request, eps, truth):
    seconds, results = timed(lambda: fmm3d.evaluate(request, eps))
    return truth.error(results), seconds


def compare(label, name, eps, theirs, ours):
    figures = [power(theirs[0]), f"{theirs[1]:.1f}", power(ours[0]), f"{ours[1]:.2f}"]
    row(*label, name, power(eps), *figures, f"{theirs[1] / ours[1]:.0f}")


COMPARISON = [
    "Shape",
    "FMM3D's `eps`",
    "Its error",
    "Its seconds",
    "fmmd's error",
    "Seconds",
    "Ratio",
]


def peer():
    """fmmd and FMM3D over a range of accuracies, and the ratio at each of FMM3D's errors."""
    table(*COMPARISON)
    request = request_for(shape("cube", N))
    truth = fmm3d.Truth(request)
    with Daemon() as daemon:
        ours = [measure(daemon, request | {"tolerance": 0.1**n}, truth) for n in range(2, 10)]
    theirs = {eps: against_fmm3d(request, eps, truth) for eps in (1e-2, 1e-6)}
    for eps, point in theirs.items():
        matched = max((p for p in ours if p[0] <= point[0]), default=min(ours))
        compare([], "cube", eps, point, matched)
    plot({"cube": (ours, theirs.values())})


def match(request, tolerance, truth, error):
    """Lowers fmmd's tolerance until it measures no more than `error`."""
    tolerance = min(tolerance, 2.5 * error)
    with Daemon() as daemon:
        while True:
            ours = measure(daemon, request | {"tolerance": tolerance}, truth)
            if ours[0] <= error or tolerance < 1e-11:
                return ours
            tolerance *= 0.6 * error / ours[0]


def kernels():
    """FMM3D's errors are far below its `eps`, so it is given ten times the tolerance."""
    table("Kernel and input", *COMPARISON)
    for name, width in (("cube", 1), ("sphere", 2)):
        scalar = [
            {"kernel": "laplace"},
            {"kernel": "yukawa", "screening": 6 / width},
            {"kernel": "helmholtz", "wavenumber": 4 * np.pi / width},
        ]
        cases = [(inputs, options) for options in scalar for inputs in ("charges", "dipoles")]
        for inputs, options in [*cases, ("forces", {"kernel": "stokes"})]:
            request = request_for(shape(name, N // 2), [inputs], **options)
            truth = fmm3d.Truth(request)
            for tolerance in (1e-3, 1e-6):
                theirs = against_fmm3d(request, 10 * tolerance, truth)
                ours = match(request, tolerance, truth, theirs[0])
                compare([f"{options['kernel']}, {inputs}"], name, 10 * tolerance, theirs, ours)


def plot(curves):
    figure = matplotlib.figure.Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for index, (name, (ours, theirs)) in enumerate(curves.items()):
        axes.loglog(*zip(*ours), f"C{index}o-", label=f"fmmd, {name}")
        axes.loglog(*zip(*theirs), f"C{index}s--", label=f"FMM3D, {name}")
    axes.set(xlabel="measured error of the potential", ylabel="seconds for a million points")
    axes.invert_xaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center")
    figure.savefig("time-against-error.png", dpi=110)
    print("\nThe plot is in time-against-error.png.")


SECTIONS = {
    f.__name__: f
    for f in (
        matvec,
        one_shot,
        sweep,
        operators,
        sizes,
        shapes,
        service,
        threads,
        periodic,
        family,
        ranks,
        peer,
        kernels,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"there is no section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
