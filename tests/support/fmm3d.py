"""FMM3D, from fmm3dpy, behind fmmd's names and layouts."""

import fmm3dpy
import numpy as np

LEVELS = ["potential", "gradient", "hessian"]
MEMBERS = {"potential": "pot", "gradient": "grad", "hessian": "hess", "velocity": "pot"}


def evaluate(request, eps=None, targets=None):
    """The outputs of a request: by the FMM at its sources, or without `eps` directly at `targets`."""
    kernel = request.get("kernel", "laplace")
    outputs = request.get("outputs", ["velocity" if kernel == "stokes" else "potential"])
    arguments = {"eps": eps} if eps else {"targets": targets.T}
    arguments["sources"] = request["sources"].T
    if kernel == "stokes":
        arguments |= {"stoklet": request["forces"].T, "ifppreg" if eps else "ifppregtarg": 1}
        arguments["eps"] = eps or 1e-15  # Its direct sum wants one too.
        function = fmm3dpy.stfmm3d if eps else fmm3dpy.st3ddir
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
    return {name: np.squeeze(getattr(out, MEMBERS[name] + ("" if eps else "targ"))).T for name in outputs}


class Truth:
    """FMM3D's direct sum at 300 of the sources."""

    def __init__(self, request):
        self.rows = np.random.default_rng(2).permutation(len(request["sources"]))[:300]
        self.exact = evaluate(request, targets=request["sources"][self.rows])

    def error(self, results):
        """The largest relative error of any of the results."""
        pairs = ((values[self.rows], self.exact[name]) for name, values in results.items())
        return max(np.linalg.norm(a - b) / np.linalg.norm(b) for a, b in pairs)
