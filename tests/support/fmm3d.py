"""FMM3D, from fmm3dpy, behind fmmd's names and layouts."""

import fmm3dpy
import numpy as np

LEVELS = ["potential", "gradient", "hessian"]
MEMBERS = {"potential": "pot", "gradient": "grad", "hessian": "hess", "velocity": "pot"}


def evaluate(request, eps=None, targets=None):
    """A request's outputs: by the FMM at its sources, or without `eps` directly at `targets`."""
    kernel = request.get("kernel", "laplace")
    outputs = request.get("outputs", ["velocity" if kernel == "stokes" else "potential"])
    arguments = {"eps": eps} if eps else {"targets": targets.T}
    arguments["sources"] = request["sources"].T
    if kernel == "stokes":
        arguments |= {"stoklet": request["forces"].T, "ifppreg": 1}
        function = fmm3dpy.stfmm3d
    else:
        kind = float if kernel == "laplace" else complex
        for ours, theirs in (("charges", "charges"), ("dipoles", "dipvec")):
            if ours in request:
                arguments[theirs] = request[ours].T.astype(kind)
        arguments["pg" if eps else "pgt"] = 1 + max(map(LEVELS.index, outputs))
        function = fmm3dpy.lfmm3d if eps else fmm3dpy.l3ddir
        if kernel != "laplace":
            arguments["zk"] = request.get("wavenumber", 0) + 1j * request.get("screening", 0)
            function = fmm3dpy.hfmm3d if eps else fmm3dpy.h3ddir
    out = function(**arguments)
    return {
        name: np.squeeze(getattr(out, MEMBERS[name] + ("" if eps else "targ"))).T
        for name in outputs
    }


def stokeslets(sources, forces, target):
    """FMM3D's own direct sum for Stokes takes no separate targets."""
    r = target - sources
    squared = np.einsum("ij,ij->i", r, r)
    inverse = np.where(squared > 0, squared, np.inf) ** -0.5
    along = np.einsum("ij,ij->i", r, forces) * inverse * inverse * inverse
    return (inverse @ forces + along @ r) / (8 * np.pi)


class Truth:
    """The direct sum at 300 of the sources."""

    def __init__(self, request):
        self.rows = np.random.default_rng(2).permutation(len(request["sources"]))[:300]
        sources, targets = request["sources"], request["sources"][self.rows]
        if "forces" in request:
            velocities = [stokeslets(sources, request["forces"], target) for target in targets]
            self.exact = {"velocity": np.array(velocities)}
        else:
            self.exact = evaluate(request, targets=targets)

    def error(self, results):
        """The largest relative error of any of the results."""
        pairs = ((values[self.rows], self.exact[name]) for name, values in results.items())
        return max(np.linalg.norm(a - b) / np.linalg.norm(b) for a, b in pairs)
