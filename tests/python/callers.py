"""Requests to a rig.Daemon that a test can leave half done, and what became of them."""

import http.client
import json
import time

import numpy as np
from rig import FRAME, frame

SUM = json.dumps({"sources": [[0, 0, 0], [2, 0, 0]], "charges": [1, 3]}).encode()


def connect(daemon):
    return http.client.HTTPConnection("127.0.0.1", daemon.port, timeout=60)


def reply_to(connection):
    """The reply, with its content as `body`."""
    reply = connection.getresponse()
    reply.body = reply.read()
    return reply


def ask(connection, method, target, body=None, headers=()):
    connection.request(method, target, body, dict(headers))
    return reply_to(connection)


def ask_once(daemon, *request, **options):
    connection = connect(daemon)
    try:
        return ask(connection, *request, **options)
    finally:
        connection.close()


def is_busy(reply, words):
    return reply.status == 503 and reply.headers["Retry-After"] and words in reply.body.decode()


def metric(daemon, name):
    lines = daemon.send("GET", "/metrics").decode().splitlines()
    return next(float(line.split()[1]) for line in lines if line.startswith(f"fmmd_{name} "))


def wait_until(condition):
    end = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.005)


def begin_upload(daemon):
    """Sends SUM but for its last byte. The connection must be kept, to keep the upload going."""
    connection = connect(daemon)
    connection.request("POST", "/v1/evaluate", SUM[:-1], {"Content-Length": len(SUM)})
    return connection


def finish_upload(connection):
    connection.send(SUM[-1:])
    return reply_to(connection)


def direct_plan(daemon, count):
    """The path that applies a direct sum of so many points."""
    fields = {"sources": np.random.default_rng(1).random((count, 3)), "method": "direct"}
    plan = json.loads(daemon.send("POST", "/v1/plans", frame(fields), FRAME))
    return f"/v1/plans/{plan['id']}/apply"
