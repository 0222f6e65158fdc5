"""Stresslets, Biot-Savart, Maxwell and softening, each against its nearest plain sum."""

import numpy as np
from formulas import direct
from rig import Daemon, Matvec, best_of, request_for, shape
from tables import power, row, table

SAMPLES = 200


def comparisons(count):
    """Pairs of a baseline and a sum on the unit sphere, each as a label, inputs and options."""
    stokes = {"kernel": "stokes", "outputs": ["velocity"]}
    slope, field, wave = {"outputs": ["gradient"]}, {"outputs": ["field"]}, {"wavenumber": 6.0}
    laplace = "Laplace gradient", ["charges"], slope
    radiators = ["currents", "magnetic_currents", "charges"]
    spacing = np.sqrt(4 * np.pi / count)
    return [
        (
            ("Stokes forces", ["forces"], stokes),
            ("Stokes forces and stresslets", ["forces", "stresslets"], stokes),
        ),
        (laplace, ("Biot-Savart field", ["currents"], {"kernel": "biot_savart", **field})),
        (
            ("Helmholtz gradient", ["charges"], {"kernel": "helmholtz", **wave, **slope}),
            ("Maxwell field, three inputs", radiators, {"kernel": "maxwell", **wave, **field}),
        ),
        (laplace, ("Softened Laplace gradient", ["charges"], {"softening": spacing / 10, **slope})),
    ]


def measured_error(request, product):
    """Of the request's one output, against a direct sum in NumPy at some of the sources."""
    rows = np.random.default_rng(2).permutation(len(request["sources"]))[:SAMPLES]
    (computed,) = product.results().values()
    if request.get("kernel") == "helmholtz":  # Its gradient is Maxwell's field of the same charges.
        request = request | {"kernel": "maxwell", "outputs": ["field"]}
    (exact,) = direct(request, request["sources"][rows]).values()
    return np.linalg.norm(computed[rows] - exact) / np.linalg.norm(exact)


def against_baselines(count):
    table("Sum at 1e-6", "Seconds", "Error", "Baseline", "Its seconds", "Its error", "Ratio")
    points = shape("sphere", count)
    for pair in comparisons(count):
        requests = [request_for(points, inputs, tolerance=1e-6, **more) for _, inputs, more in pair]
        with Daemon() as daemon:
            products = [Matvec(daemon, request) for request in requests]
            errors = list(map(measured_error, requests, products))
            times = best_of(4, *products)
        baseline, cells = (
            (label, f"{seconds:.3f}", power(error))
            for (label, _, _), seconds, error in zip(pair, times, errors)
        )
        row(*cells, *baseline, f"{times[1] / times[0]:.2f}")
