"""The daemon by the rules of HTTP, and as a process among others."""

import contextlib
import os
import re
import stat
import subprocess
from pathlib import Path

import fmmd
import pytest
from callers import SUM, ask, ask_once, begin_upload, connect, direct_plan, reply_to
from rig import RAW, Daemon


@pytest.fixture(scope="module")
def daemon():
    with Daemon() as made:
        yield made


def test_allow_has_head_wherever_it_has_get(daemon):
    assert ask_once(daemon, "HEAD", "/v1/plans").status == 200
    assert ask_once(daemon, "PUT", "/v1/plans").headers["Allow"] == "POST, GET, HEAD"
    assert ask_once(daemon, "HEAD", "/v1/evaluate").headers["Allow"] == "POST"


@pytest.mark.parametrize(
    ("header", "accepted"),
    [(("Content-Encoding", "gzip"), "identity"), (("Content-Type", "text/csv"), None)],
)
def test_only_a_refused_content_encoding_gets_accept_encoding(daemon, header, accepted):
    reply = ask_once(daemon, "POST", "/v1/evaluate", SUM, [header])
    assert (reply.status, reply.headers["Accept-Encoding"]) == (415, accepted)


@pytest.mark.parametrize(
    ("target", "host", "status"),
    [
        ("http://localhost:9/v1/info", "localhost:9", 200),
        ("HTTPS://[::1]/v1/info?a=b", "other.invalid", 200),
        ("http://localhost", "localhost", 200),
        ("http://localhost/v2", "localhost", 404),
        ("http://other.invalid/v1/info", "localhost", 403),
        ("http://localhost:9@other.invalid/v1/info", "localhost", 400),
        ("http:///v1/info", "localhost", 400),
        (f"http://localhost:{'9' * 300}/v1/info", "localhost", 400),
    ],
)
def test_the_host_of_an_absolute_target_replaces_the_header(daemon, target, host, status):
    assert ask_once(daemon, "GET", target, headers={"Host": host}).status == status


@pytest.mark.parametrize(
    ("host", "origin", "site", "status"),
    [
        ("localhost", "http://localhost:8080", "same-origin", 200),
        ("localhost", "http://localhost:8080", "same-site", 403),
        ("localhost", "http://localhost:8080", None, 403),
        ("localhost", "http://other.invalid", "cross-site", 403),
        ("localhost", "null", "same-origin", 403),
        # DNS rebinding: directly, and through a proxy that replaces Host.
        ("other.invalid", "http://other.invalid:8080", "same-origin", 403),
        ("127.0.0.1:8642", "http://other.invalid:8080", "same-origin", 403),
    ],
)
def test_the_page_behind_a_proxy_that_changes_host(daemon, host, origin, site, status):
    headers = {"Host": host, "Origin": origin} | ({"Sec-Fetch-Site": site} if site else {})
    assert ask_once(daemon, "POST", "/v1/evaluate", SUM, headers).status == status


@pytest.mark.parametrize(("site", "status"), [("same-origin", 200), ("cross-site", 403)])
def test_with_a_token_a_proxy_may_replace_host(tmp_path, site, status):
    (tmp_path / "token").write_text("sesame")
    headers = {"Origin": "https://front.invalid", "Sec-Fetch-Site": site}
    headers["Authorization"] = "Bearer sesame"
    with Daemon("--token-file", tmp_path / "token") as guarded:
        assert ask_once(guarded, "POST", "/v1/evaluate", SUM, headers).status == status


@pytest.mark.parametrize(("given", "mode"), [(None, 0o600), ("660", 0o660), ("0666", 0o666)])
def test_the_mode_of_a_socket(tmp_path, given, mode):
    path, cache = tmp_path / "s", tmp_path / "cache"
    with fmmd.daemon(listen=f"unix:{path}", cache_dir=cache, socket_mode=given):
        assert stat.S_IMODE(path.stat().st_mode) == mode
        assert stat.S_IMODE(cache.stat().st_mode) == 0o700


@pytest.mark.parametrize(
    ("mode", "words"), [("rw", "octal"), ("680", "octal"), ("1777", "octal"), ("660", "unix:PATH")]
)
def test_a_wrong_socket_mode_is_explained(tmp_path, mode, words):
    command = "fmmd", "--listen=127.0.0.1:0", f"--cache-dir={tmp_path}"
    environment = os.environ | {"FMMD_SOCKET_MODE": mode}
    run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    assert run.returncode == 2 and words in run.stderr


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two processors")
def test_openmp_binds_the_team_and_no_connection(monkeypatch):
    def threads():
        return {int(name) for name in os.listdir(f"/proc/{bound.process.pid}/task")}

    everywhere = os.sched_getaffinity(0)
    monkeypatch.setenv("OMP_PROC_BIND", "true")
    monkeypatch.setenv("OMP_PLACES", f"{{{min(everywhere)}}}")
    with Daemon("--threads", "1") as bound:
        before = threads()
        caller = connect(bound)
        assert ask(caller, "GET", "/healthz").status == 200
        (serving,) = threads() - before
        assert os.sched_getaffinity(serving) == everywhere
        # A tiny sum enters OpenMP on the connection's thread, and a long one on the team's.
        assert ask(caller, "POST", "/v1/evaluate", SUM).status == 200
        bound.send("POST", direct_plan(bound, 5000), b"\x3f" * (8 * 5000), RAW)
        assert os.sched_getaffinity(serving) == everywhere
        assert {min(everywhere)} in [os.sched_getaffinity(thread) for thread in before]


def test_no_descriptor_would_survive_an_exec():
    with Daemon("--max-body", "8") as daemon:
        daemon.send("GET", "/healthz")
        refused = begin_upload(daemon)
        lingering = refused.sock.dup()
        assert reply_to(refused).status == 413 and lingering.recv(1) == b""
        flags = {}
        for entry in Path(f"/proc/{daemon.process.pid}/fdinfo").iterdir():
            with contextlib.suppress(FileNotFoundError):
                flags[int(entry.name)] = int(re.search(r"flags:\s*(\d+)", entry.read_text())[1], 8)
        assert len(flags) > 6
        assert {fd for fd in flags if not flags[fd] & os.O_CLOEXEC} == {0, 1, 2}
