"""Lets a caller watch a run's wall time, and stop it, even inside a plugin's endless loop."""

import ctypes
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cc_core.errors import RunError

Watcher = Callable[[float], None]  # Gets the seconds so far, and may raise.


class _State(threading.local):
    watcher: Watcher | None = None
    began: float | None = None
    pending: BaseException | None = None


_state = _State()


def watch(watcher: Watcher | None) -> None:
    """The clock starts at the run's first check, and so leaves out compiling."""
    _state.watcher, _state.began, _state.pending = watcher, None, None


def check() -> None:
    """An engine calls this several times a second."""
    raise_pending()
    if _state.watcher:
        _state.began = _state.began or time.monotonic()
        _state.watcher(time.monotonic() - _state.began)


@contextmanager
def clock_stopped() -> Iterator[None]:
    """Leaves out compiling that comes after a run's first check."""
    stopped = time.monotonic()
    yield
    if _state.began:
        _state.began += time.monotonic() - stopped


def raise_pending() -> None:
    pending, _state.pending = _state.pending, None
    if pending:
        raise pending from None


def refuse_past(timeout_s: float | None, elapsed_s: float) -> None:
    if timeout_s and elapsed_s > timeout_s:
        raise RunError(f"it took longer than timeout_s={timeout_s:g}")


@ctypes.CFUNCTYPE(ctypes.c_int)
def must_stop() -> int:
    try:
        check()
    except BaseException as error:  # It cannot pass through compiled code, so it waits.
        _state.pending = error
    return _state.pending is not None


@contextmanager
def deferring_interrupts() -> Iterator[None]:
    """Holds Ctrl-C until the next check, since it would be lost if it came as must_stop began."""
    is_ours = threading.current_thread() is threading.main_thread()
    if not (is_ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: setattr(_state, "pending", KeyboardInterrupt()))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        raise_pending()
