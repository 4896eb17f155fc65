"""Messages and progress, on standard error. Users' text is never taken as markup."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

LOG_EVERY_S, BAR_WIDTH = 30, 30


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress(runs: int, cost: float) -> Iterator[Callable[[int, float], None]]:
    """Shows a bar that advances by estimated work. In a log file it prints an occasional line."""
    with (_in_a_notebook if "ipykernel" in sys.modules else _in_a_terminal)(runs, cost) as advance:
        yield advance


@contextmanager
def _in_a_notebook(runs: int, cost: float) -> Iterator[Callable[[int, float], None]]:
    """Shows progress as plain text that overwrites itself, since rich would need ipywidgets."""
    done, spent = 0, 0.0

    def advance(more_runs: int, more_cost: float) -> None:
        nonlocal done, spent
        done, spent = done + more_runs, spent + more_cost
        share = min(spent / cost, 1) if done < runs else 1
        bar = ("█" * round(BAR_WIDTH * share)).ljust(BAR_WIDTH, "·")
        print(f"\r{done:,}/{runs:,} runs {bar} {share:.0%}", end="", file=sys.stderr, flush=True)

    advance(0, 0)
    try:
        yield advance
    finally:
        say("")


@contextmanager
def _in_a_terminal(runs: int, cost: float) -> Iterator[Callable[[int, float], None]]:
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        Progress,
        TaskProgressColumn,
        TimeElapsedColumn,
        TimeRemainingColumn,
    )

    console = Console(stderr=True)
    columns = (
        "{task.fields[done]:,}/{task.fields[runs]:,} runs",
        BarColumn(),
        TaskProgressColumn(),
    )
    with Progress(
        *columns, TimeElapsedColumn(), TimeRemainingColumn(), console=console, refresh_per_second=2
    ) as bar:
        task, done, logged_at = bar.add_task("", total=cost, done=0, runs=runs), 0, time.monotonic()

        def advance(more_runs: int, more_cost: float) -> None:
            nonlocal done, logged_at
            done += more_runs
            bar.update(task, advance=more_cost if done < runs else cost, done=done)
            if not console.is_terminal and time.monotonic() - logged_at > LOG_EVERY_S:
                logged_at = time.monotonic()
                say(f"{done:,}/{runs:,} runs")

        yield advance


@contextmanager
def stages() -> Iterator[Callable[[str, float], None]]:
    """Shows a bar for one long job, from its first update. In a log file, prints each stage."""
    from rich.console import Console
    from rich.progress import Progress

    bar, seen = Progress(console=Console(stderr=True)), set()
    task = bar.add_task("", total=1)

    def show(stage: str, share: float) -> None:
        if bar.console.is_terminal:
            bar.start()
        elif stage not in seen:
            say(f"{stage} ...")
        seen.add(stage)
        bar.update(task, description=stage, completed=share)

    try:
        yield show
        bar.update(task, completed=1)
    finally:
        if bar.live.is_started:
            bar.stop()


def warn(readings: list[str], warnings: list[str]) -> None:
    for line in (*readings, *(f"Warning: {warning}" for warning in warnings)):
        say(f"{line}.")
