"""Whether Polars works in this process. Its threads do not survive a fork, and the child would wait
for them for ever. No portable call lists a library's threads, so the child tries a query."""

import os
import sys
import threading
from dataclasses import dataclass

TRIAL_S = 5  # For a query that takes milliseconds


@dataclass
class _Polars:
    is_untried: bool = False
    works: bool = True


_polars = _Polars()


def _after_a_fork() -> None:
    _polars.is_untried = "polars" in sys.modules and _polars.works


os.register_at_fork(after_in_child=_after_a_fork)


def polars_works() -> bool:
    if _polars.is_untried:
        trial = threading.Thread(target=_use_each_engine, daemon=True)
        trial.start()
        trial.join(TRIAL_S)
        _polars.is_untried, _polars.works = False, not trial.is_alive()
    return _polars.works


def _use_each_engine() -> None:
    import polars as pl

    query = pl.LazyFrame({"key": [2, 1, 2]}).group_by("key").len().sort("key")
    query.collect(engine="in-memory")
    query.collect(engine="streaming")
