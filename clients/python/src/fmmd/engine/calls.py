"""Long calls into the engine: they stop at Ctrl-C, and a fork never lands in the middle of one."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from concurrent import futures

from .library import Call


class _Gate:
    """Any number of calls may be inside at once. A fork waits until none is, and bars new ones.

    A child has only the thread that forked. A lock that another thread held in the engine, or an
    operator set that it was building, would stay so for ever.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._changed = threading.Condition()
        self._calls = self._forks = 0

    @contextlib.contextmanager
    def inside(self) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(lambda: self._forks == 0)
            self._calls += 1
        try:
            yield
        finally:
            with self._changed:
                self._calls -= 1
                self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._forks += 1
            self._changed.wait_for(lambda: self._calls == 0)

    def open(self) -> None:
        with self._changed:
            self._forks -= 1
            self._changed.notify_all()


class _Caller:
    """Python handles signals only in its main thread, and not while that is in C. So the main
    thread hands its calls to a worker, and waits. The worker lasts, to keep its OpenMP team."""

    def __init__(self) -> None:
        self._gate = _Gate()
        self._start_afresh()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(
                before=self._gate.close,
                after_in_parent=self._gate.open,
                after_in_child=self._start_afresh,
            )

    def _start_afresh(self) -> None:
        self._gate.reset()
        self._worker = futures.ThreadPoolExecutor(1, "fmmd")

    def __call__(self, function: Callable[[Call], int], is_one_shot: bool) -> None:
        """Raises the exception for the status that the function returns.

        The function must hold a reference to each array that it passes on. After a second Ctrl-C
        it may still be running when this has returned.
        """
        call = Call(is_one_shot=is_one_shot)

        def work() -> int:
            with self._gate.inside():
                return function(call)

        is_main = threading.current_thread() is threading.main_thread()
        call.error.raise_if(self._interruptibly(work, call) if is_main else work())

    def _interruptibly(self, work: Callable[[], int], call: Call) -> int:
        try:
            status = self._worker.submit(work)
        except RuntimeError:  # The interpreter is shutting down, or no thread can be started.
            return work()
        try:
            return status.result()
        except BaseException:
            call.cancel = True
            futures.wait([status])
            raise


call_engine = _Caller()
