"""What the benchmarks measure with: a private daemon, point sets, a clock and a direct sum."""

import http.client
import json
import struct
import subprocess
import tempfile
import time
from pathlib import Path

import fmm3dpy
import numpy as np

RAW = "application/octet-stream"
FRAME = "application/vnd.fmmd.frame"
BUILD = Path.cwd()


def shape(name, count):
    command = [BUILD / "tests/bench/profile", name, "points", str(count)]
    return np.frombuffer(subprocess.check_output(command)).reshape(-1, 3)


def charges(count, rhs=1):
    return np.random.default_rng(1).uniform(-1, 1, count * rhs)


def timed(action):
    start = time.perf_counter()
    value = action()
    return time.perf_counter() - start, value


def best_of(trials, action):
    return min((timed(action) for _ in range(trials)), key=lambda pair: pair[0])


class Truth:
    """FMM3D's direct sum at 300 of the points."""

    def __init__(self, points, strengths):
        self.rows = np.random.default_rng(2).permutation(len(points))[:300]
        out = fmm3dpy.l3ddir(sources=points.T, charges=strengths, targets=points[self.rows].T, pgt=2)
        self.exact = [out.pottarg, out.gradtarg.T]

    def error(self, *fields):
        """The largest relative error of the potential and, if it is given, the gradient."""
        pairs = zip(fields, self.exact)
        return max(np.linalg.norm(a[self.rows] - b) / np.linalg.norm(b) for a, b in pairs)


class Daemon:
    """fmmd on a free loopback port with an empty cache, and one kept-alive connection to it."""

    def __init__(self, *flags):
        self.cache = tempfile.TemporaryDirectory()
        command = [BUILD / "fmmd", "--listen", "127.0.0.1:0", "--cache-dir", self.cache.name]
        self.process = subprocess.Popen([*command, *flags], stdout=subprocess.PIPE, text=True)
        port = int(self.process.stdout.readline().rsplit(":", 1)[1])
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=600)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.connection.close()
        self.process.terminate()
        self.process.wait()
        self.cache.cleanup()

    def send(self, method, path, body=None, kind=RAW, accept=None):
        headers = {"Content-Type": kind, "Accept": accept or "*/*"} if body else {}
        self.connection.request(method, path, body, headers)
        reply = self.connection.getresponse()
        data = reply.read()
        if reply.status >= 300:
            raise RuntimeError(data.decode())
        return data

    def plan(self, points, **options):
        """The seconds that it takes, upload included, and the plan's path."""
        array = {"dtype": "float64", "shape": points.shape, "offset": 0}
        header = json.dumps({"sources": array, **options}).encode()
        header += b" " * (-len(header) % 8)
        body = b"FMM1" + struct.pack("<I", len(header)) + header + points.tobytes()
        seconds, reply = timed(lambda: self.send("POST", "/v1/plans", body, FRAME))
        return seconds, "/v1/plans/" + json.loads(reply)["id"]

    def matvec(self, plan, strengths, rhs=1, trials=5):
        """The best seconds after one apply to warm up, and the results."""
        body = strengths.tobytes()
        path = f"{plan}/apply?rhs={rhs}"
        seconds, reply = best_of(trials + 1, lambda: self.send("POST", path, body))
        return seconds, np.frombuffer(reply)

    def transport(self, plan, strengths):
        """The seconds that a matvec takes beyond the engine's own, and the engine's."""
        body, trials = strengths.tobytes(), []
        for _ in range(8):
            seconds, reply = timed(lambda: self.send("POST", f"{plan}/apply", body, accept=FRAME))
            (size,) = struct.unpack("<I", reply[4:8])
            engine = json.loads(reply[8 : 8 + size])["seconds"]["apply"]
            trials.append((seconds - engine, engine))
        return min(extra for extra, _ in trials), min(engine for _, engine in trials)

    def peak_bytes(self):
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) * 1024 for line in lines if line.startswith("VmHWM"))
