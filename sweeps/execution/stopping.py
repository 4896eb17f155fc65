"""Stops a command cleanly on a signal, as Ctrl-C does, so that what it has done is stored."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sweeps.execution import slurm


@dataclass
class Stop:
    """Records why the sweep stopped, since Ray replaces our exception with a KeyboardInterrupt."""

    signal_number: int = signal.SIGINT
    has_stored_runs: bool = False


stop = Stop()


def _can_handle_signals() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def on_signals() -> Iterator[None]:
    """Raises KeyboardInterrupt on SIGTERM, or on SLURM's SIGUSR1 before the time limit."""
    numbers = [signal.SIGTERM, signal.SIGUSR1] if slurm.job_id() else [signal.SIGTERM]

    stop.signal_number, stop.has_stored_runs = signal.SIGINT, False

    def interrupt(number: int, frame: object) -> None:
        for each in numbers:  # A second signal must not interrupt the storing.
            signal.signal(each, lambda *_: None)
        stop.signal_number = number
        raise KeyboardInterrupt

    before = {each: signal.signal(each, interrupt) for each in numbers if _can_handle_signals()}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def handler_kept() -> Iterator[None]:
    """Restores the SIGTERM handler, which Ray replaces as it starts."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and _can_handle_signals():
            signal.signal(signal.SIGTERM, handler)
