"""Borrows Hydra for one composition."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

VERSION_BASE = "1.3"
_lock = threading.Lock()


@contextmanager
def borrowed() -> Iterator[None]:
    """Sets aside Hydra's global state and restores it, since the caller may be a Hydra app."""
    from hydra.core.global_hydra import GlobalHydra
    from hydra.core.singleton import Singleton
    from hydra.core.utils import JobRuntime
    from hydra.version import VersionBase

    with _lock:
        held, kinds = Singleton._instances, (GlobalHydra, JobRuntime, VersionBase)
        callers: dict[type, Any] = {kind: held.pop(kind) for kind in kinds if kind in held}
        try:
            yield
        finally:
            for kind in kinds:
                held.pop(kind, None)
            held.update(callers)
