"""The daemon with more callers than it can serve at once, and at its stop."""

import select
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from callers import (
    SUM,
    ask,
    ask_once,
    begin_upload,
    connect,
    direct_plan,
    finish_upload,
    is_busy,
    metric,
    reply_to,
    wait_until,
)
from rig import RAW, Daemon

PLACES, SPARE = 64, 32


@pytest.fixture
def small():
    """A daemon that serves PLACES requests at once."""
    with Daemon("--max-memory", "128M") as daemon:
        yield daemon


def take_places(daemon, count):
    uploads = [begin_upload(daemon) for _ in range(count)]
    wait_until(lambda: metric(daemon, "request_bytes") == count * len(SUM))
    return uploads


@pytest.mark.parametrize("path", ["/healthz", "/", "/v1/info"])
@pytest.mark.parametrize("body", [("Content-Length", 20 << 20), ("Transfer-Encoding", "chunked")])
def test_a_route_without_a_body_reserves_nothing_for_one(small, path, body):
    caller = connect(small)
    assert ask(caller, "GET", path, headers=[body]).status == 200
    wait_until(lambda: metric(small, "request_bytes") == 0)


def test_callers_without_the_token_take_no_places(tmp_path):
    (tmp_path / "token").write_text("sesame")
    with Daemon("--max-memory", "128M", "--token-file", tmp_path / "token") as daemon:
        strangers = [begin_upload(daemon) for _ in range(PLACES + SPARE)]
        token = {"Authorization": "Bearer sesame"}
        assert ask_once(daemon, "POST", "/v1/evaluate", SUM, token).status == 200
        assert {reply_to(stranger).status for stranger in strangers} == {401}


def test_callers_past_the_limit_are_told_to_come_back_and_probes_are_answered(small):
    served = take_places(small, PLACES)
    late = [begin_upload(small) for _ in range(4 * SPARE)]
    assert [ask_once(small, "GET", path).status for path in ("/healthz", "/readyz")] == [200, 200]
    assert all(is_busy(finish_upload(caller), "more callers") for caller in late)
    # Far more than a socket holds, so this caller is still sending when it is refused.
    assert is_busy(ask_once(small, "POST", "/v1/evaluate", bytes(24 << 20)), "more callers")
    assert {finish_upload(caller).status for caller in served} == {200}


def test_a_caller_who_has_had_a_turn_leaves_its_place_to_one_who_has_not(small):
    first, *others = take_places(small, PLACES)
    assert is_busy(ask_once(small, "POST", "/v1/evaluate", SUM), "more callers")
    assert finish_upload(first).status == 200
    assert is_busy(ask(first, "POST", "/v1/evaluate", SUM), "more callers")
    assert ask_once(small, "POST", "/v1/evaluate", SUM).status == 200
    assert {finish_upload(caller).status for caller in others} == {200}


def test_a_caller_waits_for_room_among_silent_connections(small):
    silent = [socket.create_connection(("127.0.0.1", small.port)) for _ in range(PLACES + SPARE)]
    assert ask_once(small, "POST", "/v1/evaluate", SUM).status == 200
    assert silent[0].recv(1) == b""


def test_more_solvers_than_the_queue_holds_all_get_their_turns():
    def solve(_):
        caller = connect(daemon)
        request = "POST", path, bytes(8 * 2000), {"Content-Type": RAW}
        return [ask(caller, *request).status for _ in range(4)]

    with Daemon("--max-queue", "1", "--threads", "1") as daemon, ThreadPoolExecutor(8) as pool:
        path = direct_plan(daemon, 2000)
        assert list(pool.map(solve, range(8))) == [[200] * 4] * 8


def test_a_caller_who_was_refused_goes_before_a_later_one():
    def begin_endless_apply(caller, jobs):
        caller.request("POST", path, b"\x3f" * (8 * 400_000), {"Content-Type": RAW})
        wait_until(lambda: metric(daemon, "queued_jobs") == jobs)

    with Daemon("--max-queue", "1", "--threads", "1") as daemon:
        path = direct_plan(daemon, 400_000)
        running, waiting, early, late = callers = [connect(daemon) for _ in range(4)]
        try:
            begin_endless_apply(running, 1)
            begin_endless_apply(waiting, 2)
            begin_endless_apply(early, 3)
            assert is_busy(reply_to(early), "--max-queue")
            begin_endless_apply(late, 3)
            begin_endless_apply(early, 4)
            waiting.close()
            assert select.select([early.sock, late.sock], [], [], 60)[0] == [late.sock]
            assert is_busy(reply_to(late), "--max-queue")
            assert metric(daemon, "queued_jobs") == 2
        finally:
            for caller in callers:
                caller.close()


def test_an_upload_under_way_at_sigterm_is_answered(small):
    (caller,) = take_places(small, 1)
    small.process.terminate()
    wait_until(lambda: ask_once(small, "GET", "/readyz").status == 503)
    assert is_busy(reply_to(begin_upload(small)), "shutting down")
    assert is_busy(finish_upload(caller), "shutting down")
    assert small.process.wait(60) == 0
