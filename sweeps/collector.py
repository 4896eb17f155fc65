"""Python's garbage collector, in the processes that are ours alone."""

import atexit
import gc

OBJECTS_BETWEEN_COLLECTIONS = 50_000


def relax() -> None:
    """Collects garbage less often, since imports and the compiler make millions of live objects."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
