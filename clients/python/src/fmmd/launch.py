"""A private daemon."""

from __future__ import annotations

import contextlib
import os
import shutil
import subprocess
import tempfile
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path

from .client import Client
from .errors import UnreachableError

# These would be meant for a public daemon.
_ACCESS_VARIABLES = ("FMMD_TOKEN_FILE", "FMMD_TLS_CERT", "FMMD_TLS_KEY", "FMMD_NO_AUTH")
_LONGEST_SOCKET_FOLDER = 70
_FAREWELL_SECONDS = 60

# Its input ends only when this process does.
_WARDEN = """
read -r _
kill "$1"
for _ in $(seq "$3"); do kill -0 "$1" && sleep 1; done
rm -rf "$2"
"""


@contextlib.contextmanager
def _finally_in_this_process(action: Callable[[], object]) -> Iterator[None]:
    """A forked child that leaves the block must not take the daemon from its parent."""
    owner = os.getpid()
    try:
        yield
    finally:
        if os.getpid() == owner:
            action()


def _stop(process: subprocess.Popen[str]) -> None:
    process.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(_FAREWELL_SECONDS)
    process.kill()
    process.communicate()


@contextlib.contextmanager
def _running(command: list[str], log: Path) -> Iterator[subprocess.Popen[str]]:
    """The daemon has a session of its own, so that it outlasts a Ctrl-C that the caller catches."""
    environment = {k: v for k, v in os.environ.items() if k not in _ACCESS_VARIABLES}
    try:
        with log.open("wb") as errors:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=environment,
                text=True,
                start_new_session=True,
            )
    except OSError as cause:
        raise UnreachableError(
            f"cannot run {command[0]} ({cause.strerror}); install the daemon, or give its path. "
            "fmmd.evaluate and fmmd.plan need none"
        ) from cause
    with _finally_in_this_process(lambda: _stop(process)):
        yield process


@contextlib.contextmanager
def _warden(pid: int, folder: str) -> Iterator[None]:
    """Stops the daemon and removes its folder if Python is killed within the block."""
    with (
        subprocess.Popen(
            ["/bin/sh", "-c", _WARDEN, "fmmd-warden", str(pid), folder, str(_FAREWELL_SECONDS)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={"PATH": os.defpath},
            start_new_session=True,
        ) as shell,
        _finally_in_this_process(shell.kill),
    ):
        yield


@contextlib.contextmanager
def _serving(program: str | os.PathLike[str], flags: dict[str, object]) -> Iterator[str]:
    """Runs a daemon for the length of the block, and gives its URL."""
    parent = None if len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_SOCKET_FOLDER else "/tmp"
    folder = tempfile.mkdtemp(prefix="fmmd-", dir=parent)
    with _finally_in_this_process(lambda: shutil.rmtree(folder, ignore_errors=True)):
        given = {k: int(v) if isinstance(v, bool) else v for k, v in flags.items() if v is not None}
        settings = {"listen": f"unix:{folder}/socket", "cache_dir": f"{folder}/cache", **given}
        command = [
            os.fspath(program),
            *(f"--{name.replace('_', '-')}={value}" for name, value in settings.items()),
        ]
        log = Path(folder, "log")
        with _running(command, log) as process, _warden(process.pid, folder):
            _, is_ready, url = (process.stdout.readline() if process.stdout else "").partition(
                "listening on "
            )
            if not is_ready:
                raise UnreachableError(
                    f"the daemon did not start: {log.read_text(errors='replace').strip()}"
                )
            yield url.rstrip("\n")


class PrivateClient(Client):
    """The client of a daemon that it has started. Its plans keep it alive."""

    def __init__(self, program: str | os.PathLike[str], flags: dict[str, object]) -> None:
        with contextlib.ExitStack() as stack:
            super().__init__(stack.enter_context(_serving(program, flags)), retry_seconds=5)
            self._stop = weakref.finalize(self, stack.pop_all().close)
        self._blocks = 0

    def __enter__(self) -> PrivateClient:
        self._blocks += 1
        return self

    def __exit__(self, *_: object) -> None:
        self._blocks -= 1
        self.close()

    def close(self) -> None:
        """Closes the connections. Outside a `with` block, it also stops the daemon."""
        super().close()
        if self._blocks == 0:
            self._stop()


def daemon(program: str | os.PathLike[str] = "fmmd", **flags: object) -> PrivateClient:
    """Starts fmmd on a socket that only this user can open, and returns its client.

    Keywords are its flags, as in `max_memory="4G"`. It runs until the end of a `with` block, a
    call of `close()`, the last reference to the client, or the end of this process. Its cache ends
    with it, unless `cache_dir` is given.
    """
    return PrivateClient(program, flags)
