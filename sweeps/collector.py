"""Python's garbage collector, in the processes that are ours alone."""

import atexit
import gc

OBJECTS_BETWEEN_COLLECTIONS = 50_000


def relax() -> None:
    """Imports and the compiler make millions of lasting objects, and searching them is wasted."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
