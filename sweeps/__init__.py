"""Run scenarios and sweeps. The names in __all__ are public; every module here is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweeps.errors import InputError, RunError

if TYPE_CHECKING:
    from sweeps.api import simulate, sweep
    from sweeps.execution.single_run import Result
    from sweeps.learning.environments import make_env, make_parallel_env, make_vector_env
    from sweeps.learning.run import Run, start

__all__ = [
    "InputError",
    "Result",
    "Run",
    "RunError",
    "make_env",
    "make_parallel_env",
    "make_vector_env",
    "simulate",
    "start",
    "sweep",
]

# Loaded on first use, so that `ccsweep --help` need not wait for Polars.
_HOMES = {"Result": "execution.single_run", "simulate": "api", "sweep": "api"}
_HOMES |= dict.fromkeys(("Run", "start"), "learning.run")
_HOMES |= dict.fromkeys(
    ("make_env", "make_parallel_env", "make_vector_env"), "learning.environments"
)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweeps' has no attribute '{name}'")
    return getattr(import_module(f"sweeps.{_HOMES[name]}"), name)
