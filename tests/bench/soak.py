"""Many clients on a private daemon with tight budgets. `make soak` runs it.

Usage: soak.py [SECONDS]

Each answer must have the bits of a first one, which is checked against a direct sum. The resident
memory must stay within --max-memory.
"""

import collections
import http.client
import json
import random
import statistics
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import fmm3d
from rig import RAW, Daemon, Matvec, request_for, shape

CLIENTS, MEMORY = 32, 256 << 20
SIZES = [30, 300, 3000, 30_000, 100_000, 300_000]
SHAPES = ["cube", "sphere", "plummer", "disc", "clumps", "shells"]


def prepare(daemon, name, count):
    request = request_for(shape(name, count), tolerance=1e-4)
    product = Matvec(daemon, request)
    if fmm3d.Truth(request).error(product.results()) > request["tolerance"]:
        sys.exit(f"the {name} of {count} points is wrong")
    return product, product()


def visit(connection, product, expected, action):
    """One request, and a word for how it went."""
    if action == "delete":
        connection.request("DELETE", product.path)
    elif action == "create":
        connection.request("POST", "/v1/plans", *product.creation)
    else:
        connection.request("POST", f"{product.path}/apply", product.body, {"Content-Type": RAW})
    if action == "leave":
        time.sleep(random.uniform(0, 0.05))
        connection.close()
        return "left"
    reply = connection.getresponse()
    body = reply.read()
    if reply.status >= 300:
        return json.loads(body)["code"]
    return "WRONG" if action == "apply" and body != expected else action


def client(port, problems, end):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
    outcomes = collections.Counter()
    while time.monotonic() < end:
        problem = random.choice(problems)
        action = random.choices(["apply", "create", "leave", "delete"], [80, 8, 10, 2])[0]
        outcomes[outcome := visit(connection, *problem, action)] += 1
        if outcome == "unknown_plan":
            outcomes[visit(connection, *problem, "create")] += 1
        if outcome == "busy":
            time.sleep(0.2)
    return outcomes


def main(seconds):
    flags = "--max-memory", str(MEMORY), "--max-cache", "64M", "--max-queue", "16"
    with Daemon(*flags) as daemon, ThreadPoolExecutor(CLIENTS) as pool:
        problems = [prepare(daemon, name, count) for name in SHAPES for count in SIZES]
        end = time.monotonic() + seconds
        clients = [pool.submit(client, daemon.port, problems, end) for _ in range(CLIENTS)]
        resident = []
        for _ in range(200):
            time.sleep(seconds / 200)
            resident.append(daemon.memory("VmRSS") >> 20)
        outcomes = sum((one.result() for one in clients), collections.Counter())
        peak = daemon.peak_bytes()
    print("Outcomes:", dict(outcomes))
    tenths = [resident[start : start + 20] for start in range(0, 200, 20)]
    print("Median resident MiB in each tenth:", *map(statistics.median_low, tenths))
    print("Peak resident MiB:", peak >> 20)
    usual = {"apply", "create", "delete", "left", "busy", "unknown_plan"}
    return bool(set(outcomes) - usual) or peak > MEMORY or daemon.process.returncode != 0


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if len(sys.argv) > 1 else 600))
