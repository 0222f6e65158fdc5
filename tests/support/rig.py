"""A private daemon, point sets, requests and a clock. Run from a build folder."""

import http.client
import json
import struct
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

RAW = "application/octet-stream"
FRAME = "application/vnd.fmmd.frame"
BUILD = Path.cwd()
# The shape of each field at one point, in an order that is that of a raw body for every kernel.
INPUTS = {
    "currents": (3,),
    "magnetic_currents": (3,),
    "charges": (),
    "dipoles": (3,),
    "forces": (3,),
    "stresslets": (3, 3),
    "torques": (3,),
}
OUTPUTS = {
    "potential": (),
    "gradient": (3,),
    "hessian": (6,),
    "velocity": (3,),
    "pressure": (),
    "velocity_gradient": (3, 3),
    "field": (3,),
    "field_gradient": (3, 3),
    "curl": (3,),
    "divergence": (),
}


def shape(name, count):
    command = [BUILD / "tests/bench/profile", name, "points", str(count)]
    return np.frombuffer(subprocess.check_output(command)).reshape(-1, 3)


def request_for(points, inputs=("charges",), rhs=1, **options):
    """Plan fields, and strengths that are uniform in (-1, 1)."""
    rng = np.random.default_rng(1)
    request = {"sources": points, "inputs": list(inputs), **options}
    for name in inputs:
        size = (rhs * len(points), *INPUTS[name])
        request[name] = rng.uniform(-1, 1, size)
        if options.get("kernel") in ("helmholtz", "maxwell"):
            request[name] = request[name] + 1j * rng.uniform(-1, 1, size)
    return request


def frame(fields):
    """The fields as a frame, whose data are the arrays among them."""
    header, data = dict(fields), b""
    for name, value in fields.items():
        if isinstance(value, np.ndarray):
            header[name] = {"dtype": value.dtype.name, "shape": value.shape, "offset": len(data)}
            data += value.tobytes()
    text = json.dumps(header, default=lambda z: {"real": z.real, "imag": z.imag}).encode()
    text += b" " * (-len(text) % 8)
    return b"FMM1" + struct.pack("<I", len(text)) + text + data


def timed(action):
    start = time.perf_counter()
    value = action()
    return time.perf_counter() - start, value


def best_of(trials, *actions):
    """The least seconds of each action. They take turns, so that they meet the same noise."""
    return np.min([[timed(action)[0] for action in actions] for _ in range(trials)], axis=0)


class Daemon:
    """fmmd on a free loopback port with an empty cache, and one kept-alive connection to it."""

    def __init__(self, *flags):
        self.cache = tempfile.TemporaryDirectory()
        command = [BUILD / "fmmd", "--listen", "127.0.0.1:0", "--cache-dir", self.cache.name]
        self.process = subprocess.Popen(
            [*command, *flags], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        )
        self.port = int(self.process.stdout.readline().rsplit(":", 1)[1])
        self.connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=600)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.connection.close()
        self.process.terminate()
        self.process.communicate()
        self.cache.cleanup()

    def send(self, method, path, body=None, kind=RAW, accept=None):
        headers = {"Content-Type": kind, "Accept": accept or "*/*"} if body else {}
        self.connection.request(method, path, body, headers)
        reply = self.connection.getresponse()
        data = reply.read()
        if reply.status >= 300:
            raise RuntimeError(data.decode())
        return data

    def evaluate(self, body):
        return self.send("POST", "/v1/evaluate", body, FRAME, FRAME)

    def peak_bytes(self):
        return self.memory("VmHWM")

    def memory(self, kind):
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(kind))


class Matvec:
    """A request's plan on a daemon. Calling it is one raw apply."""

    def __init__(self, daemon, request):
        points = request["sources"]
        body = frame({name: value for name, value in request.items() if name not in INPUTS})
        self.creation = body, {"Content-Type": FRAME}
        self.plan_seconds, reply = timed(lambda: daemon.send("POST", "/v1/plans", body, FRAME))
        self.daemon, self.plan = daemon, json.loads(reply)
        self.path = "/v1/plans/" + self.plan["id"]
        self.rhs = len(request[request["inputs"][0]]) // len(points)
        self.body = b"".join(request[name].tobytes() for name in INPUTS if name in request)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.daemon.send("DELETE", self.path)

    def __call__(self, accept=None, query=""):
        path = f"{self.path}/apply?rhs={self.rhs}{query}"
        return self.daemon.send("POST", path, self.body, RAW, accept)

    def results(self):
        values, results = np.frombuffer(self(), complex if self.plan["complex"] else float), {}
        for name in self.plan["outputs"]:
            size = (self.rhs * self.plan["n_targets"], *OUTPUTS[name])
            results[name], values = values[: np.prod(size)].reshape(size), values[np.prod(size) :]
        return results

    def engine_seconds(self):
        reply = self(FRAME)
        (size,) = struct.unpack("<I", reply[4:8])
        return json.loads(reply[8 : 8 + size])["seconds"]["apply"]
