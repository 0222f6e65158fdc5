"""Prints the tables of docs/performance.md. Run it in a build folder, as `make bench` does.

Usage: bench.py [SECTION...]      (all by default)
"""

import subprocess
import sys

import fmm3dpy
import numpy as np
from rig import BUILD, Daemon, Truth, best_of, charges, shape, timed

N = 10**6
SHAPES = ["cube", "sphere", "plummer"]
BOTH = ["potential", "gradient"]
JOBS = [(1e-3, BOTH[:1]), (1e-6, BOTH[:1]), (1e-6, BOTH), (1e-9, BOTH[:1])]


def table(*columns):
    print("\n| " + " | ".join(columns) + " |\n|" + "---|" * len(columns))


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def job_name(tolerance, outputs):
    return f"{' and '.join(outputs)}, {tolerance:.0e}"


def fields(values, count):
    return [values[:count]] + ([values[count:].reshape(-1, 3)] if len(values) > count else [])


def seconds_for(daemon, name, count=N, rhs=1, **options):
    _, plan = daemon.plan(shape(name, count), **options)
    seconds, _ = daemon.matvec(plan, charges(count, rhs), rhs, trials=5 if count * rhs <= N else 3)
    daemon.send("DELETE", plan)
    return seconds


def matvec():
    table("Matvec", "Shape", "Seconds", "Error", "Plan, s", "Cold plan, s", "Peak, GB")
    for name in SHAPES:
        points, strengths = shape(name, N), charges(N)
        truth = Truth(points, strengths)
        for tolerance, outputs in JOBS:
            with Daemon() as daemon:
                cold, plan = daemon.plan(points[::-1].copy(), tolerance=tolerance, outputs=outputs)
                daemon.send("DELETE", plan)
                warm, plan = daemon.plan(points, tolerance=tolerance, outputs=outputs)
                seconds, values = daemon.matvec(plan, strengths)
                error, peak = truth.error(*fields(values, N)), daemon.peak_bytes() / 1e9
            figures = [f"{seconds:.3f}", f"{error:.1e}", f"{warm:.2f}", f"{cold:.2f}"]
            row(job_name(tolerance, outputs), name, *figures, f"{peak:.2f}")


def operators():
    names = ["P2M", "M2M", "M2L", "P2L", "L2L", "L2P", "M2P", "P2P"]
    table("Matvec", "Shape", "All", *names, "Peak, GFLOP/s")
    runs = [(*job, "cube") for job in JOBS] + [(*JOBS[1], name) for name in SHAPES[1:]]
    for tolerance, outputs, name in runs:
        command = [BUILD / "tests/bench/profile", name, str(tolerance), outputs[-1]]
        cells = subprocess.check_output(command, text=True).strip()
        row(job_name(tolerance, outputs), name, cells)


def sizes():
    table("Points in a cube", "Seconds", "ns for each point")
    with Daemon() as daemon:
        for count in (250_000, 400_000, 650_000, N, 1_600_000, 2_500_000, 5 * N, 10 * N):
            seconds = seconds_for(daemon, "cube", count)
            row(f"{count:,}", f"{seconds:.3f}", f"{1e9 * seconds / count:.0f}")


def shapes():
    table("Shape", "Seconds", "Against the cube")
    with Daemon() as daemon:
        names = [*SHAPES, "wire", "disc", "shells", "clumps", "lattice", "faces", "line"]
        times = [seconds_for(daemon, name) for name in names]
    for name, seconds in zip(names, times):
        row(name, f"{seconds:.3f}", f"{seconds / times[0]:.2f}")


def service():
    table("Change to the cube at 1e-6", "Seconds", "Against the plain matvec")
    with Daemon() as daemon:
        plain = seconds_for(daemon, "cube")
        _, plan = daemon.plan(shape("cube", N))
        extra, engine = daemon.transport(plan, charges(N))
        times = {
            "none": plain,
            "eight right-hand sides": seconds_for(daemon, "cube", rhs=8),
            '`m2l: "fft"`': seconds_for(daemon, "cube", m2l="fft"),
        }
        _, plan = daemon.plan(shape("cube", 1000))
        small, _ = daemon.matvec(plan, charges(1000), trials=2000)
        probe, _ = best_of(2000, lambda: daemon.send("GET", "/healthz"))
    for flags in (("--threads", "1"), ("--isa", "avx2"), ("--isa", "generic")):
        with Daemon(*flags) as daemon:
            times[f"`{' '.join(flags)}`"] = seconds_for(daemon, "cube")
    for change, seconds in times.items():
        row(change, f"{seconds:.3f}", f"{seconds / plain:.2f}")
    print(f"\nTransport adds {1e3 * extra:.0f} ms, or {extra / engine:.0%}, to the engine's time.")
    print(f"1,000 points take {1e6 * small:.0f} µs, or {small / probe:.1f} trips to /healthz.")


def peer():
    """fmmd and FMM3D over a range of accuracies, and the ratio at each of FMM3D's errors."""
    table("Shape", "FMM3D's `eps`", "Its error", "Its seconds", "fmmd's error", "Seconds", "Ratio")
    curves = {}
    for name in SHAPES:
        points, strengths = shape(name, N), charges(N)
        truth, ours, theirs = Truth(points, strengths), [], []
        with Daemon() as daemon:
            for digits in range(2, 11):
                _, plan = daemon.plan(points, tolerance=10.0**-digits)
                seconds, values = daemon.matvec(plan, strengths, trials=2)
                ours.append((truth.error(values), seconds))
                daemon.send("DELETE", plan)
        arrays = {"sources": np.asfortranarray(points.T), "charges": strengths, "pg": 1}
        for eps in (1e-2, 1e-3, 1e-6):
            seconds, out = timed(lambda eps=eps, a=arrays: fmm3dpy.lfmm3d(eps=eps, **a))
            theirs.append((truth.error(out.pot), seconds))
            error, matched = max((p for p in ours if p[0] <= theirs[-1][0]), default=min(ours))
            figures = [f"{theirs[-1][0]:.1e}", f"{seconds:.1f}", f"{error:.1e}", f"{matched:.2f}"]
            row(name, f"{eps:.0e}", *figures, f"{seconds / matched:.0f}")
        curves[name] = ours, theirs
    plot(curves)


def plot(curves):
    import matplotlib.figure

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


SECTIONS = {f.__name__: f for f in (matvec, operators, sizes, shapes, service, peer)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"there is no section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
