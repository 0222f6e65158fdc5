"""Periodic cells against free space, and against OpenMM's particle-mesh Ewald sum."""

import json

import numpy as np
from pme import Ewald
from rig import FRAME, Daemon, Matvec, best_of, frame, request_for, timed
from tables import power, row, table

CELLS = {
    "free space": None,
    "cube": np.eye(3),
    "triclinic": np.array([[1, 0, 0], [0.3, 1, 0], [-0.2, 0.4, 1]]),
}
SAMPLE = 500
DENSITY = 100  # of atoms in water, for each cubic nanometre
CUTOFF = 0.9  # OpenMM's, in nanometres; 1.2 takes twice as long for about the same error


def request_in(cell, count, **options):
    """Neutral charges that fill the cell evenly."""
    points = np.random.default_rng(2).random((count, 3))
    if cell is not None:
        points, options["cell"] = points @ cell, cell.tolist()
    request = request_for(points, **{"outputs": ["potential", "gradient"], **options})
    request["charges"] -= request["charges"].mean()
    return request


def stretched(request, factor):
    """Other points, in a lattice of another shape."""
    scale = [factor, 1, 1]
    cell = {"cell": (np.array(request["cell"]) * scale).tolist()} if "cell" in request else {}
    return request | cell | {"sources": request["sources"] * scale}


def measured_error(product, request):
    body = frame({"charges": request["charges"], "verify": 200})
    reply = product.daemon.send("POST", product.path + "/apply", body, FRAME, FRAME)
    header = json.loads(reply[8 : 8 + int.from_bytes(reply[4:8], "little")])
    return max(header["measured_error"].values())


def against_free_space(count):
    """The plan and the one-shot sums find the translation operators in memory, but no table."""
    table("Cell", "Matvec, s", "Against free space", "Error", "Plan, s", "One-shot, new lattice, s")
    requests = [request_in(cell, count) for cell in CELLS.values()]
    with Daemon() as daemon:
        once, products = [], []
        for request in requests:
            bodies = (frame(stretched(request, 1 - i / 1000)) for i in (1, 2, 3))
            once.append(min(timed(lambda body=body: daemon.evaluate(body))[0] for body in bodies))
            products.append(Matvec(daemon, request))
        times = best_of(4, *products)
        for name, request, product, seconds, one_shot in zip(
            CELLS, requests, products, times, once
        ):
            figures = f"{seconds / times[0]:.2f}", power(measured_error(product, request))
            row(name, f"{seconds:.3f}", *figures, f"{product.plan_seconds:.2f}", f"{one_shot:.2f}")


def against_openmm(count):
    """Forces in a cube. fmmd's tolerance is lowered until its error is no more than OpenMM's.

    Random points have a few very close pairs, which would swamp the norm of the forces and
    magnify OpenMM's rounding. So these are a grid, shaken by a quarter of its step either way.
    OpenMM keeps its neighbour list between sums, as fmmd keeps its plan.
    """
    side, step = round(count ** (1 / 3)), DENSITY ** (-1 / 3)
    cell = side * step * np.eye(3)
    request = request_in(cell, side**3, outputs=["gradient"])
    grid = np.indices([side] * 3).reshape(3, -1).T
    points = request["sources"] = np.ascontiguousarray(
        step * grid + request["sources"] / (2 * side)
    )
    charges, sample = request["charges"], np.random.default_rng(3).choice(side**3, SAMPLE, False)

    table("Forces in a cube", "Error", "Seconds")
    with Daemon("--threads", "2") as daemon:
        direct = Matvec(daemon, request | {"targets": points[sample], "method": "direct"})
        exact = -charges[sample, None] * direct.results()["gradient"]

        def error_of(forces):
            return np.linalg.norm(forces[sample] - exact) / np.linalg.norm(exact)

        theirs = Ewald(points, charges, cell, CUTOFF, 1e-4, "CPU")
        their_error = error_of(theirs.energy_and_forces()[1])
        row("OpenMM's PME", power(their_error), f"{best_of(3, theirs.state)[0]:.3f}")
        del theirs

        tolerance = 3 * their_error
        while True:
            ours = Matvec(daemon, request | {"tolerance": tolerance})
            error = error_of(-charges[:, None] * ours.results()["gradient"])
            if error <= their_error:
                break
            tolerance /= 2
        row("fmmd, matvec", power(error), f"{best_of(3, ours)[0]:.3f}")
        moved = request | {"tolerance": tolerance}
        bodies = [frame(moved | {"sources": points + i * step}) for i in (1, 2)]
        seconds = best_of(2, lambda: daemon.evaluate(bodies.pop()))[0]
        row("fmmd, one-shot with new points", "", f"{seconds:.3f}")
