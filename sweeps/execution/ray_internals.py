"""Every use of Ray's private insides. A test of the same name checks each one."""

from collections.abc import Iterator
from contextlib import contextmanager

from sweeps.errors import RunError


@contextmanager
def cluster_mode(is_on: bool) -> Iterator[None]:
    """Sets the flag that Ray reads only on import. With cluster mode off, Ray stays on loopback."""
    from ray._private import ray_constants

    if not hasattr(ray_constants, "ENABLE_RAY_CLUSTER"):
        raise RunError("this release of Ray cannot be kept on loopback; use executor=inline")
    was_on, ray_constants.ENABLE_RAY_CLUSTER = ray_constants.ENABLE_RAY_CLUSTER, is_on
    try:
        yield
    finally:
        ray_constants.ENABLE_RAY_CLUSTER = was_on
