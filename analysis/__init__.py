"""Read, plot and compare results. The names in __all__ are public; every module here is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis.data.folder import FolderError
    from analysis.plotting import plot
    from analysis.results import Results, load
    from analysis.stats.paired import compare
    from analysis.studies.framework.claims import between, near

__all__ = ["FolderError", "Results", "between", "compare", "load", "near", "plot"]

# Loaded on first use, so that reading a folder need not wait for matplotlib.
_HOMES = {
    "FolderError": "data.folder",
    **dict.fromkeys(("Results", "load"), "results"),
    **dict.fromkeys(("between", "near"), "studies.framework.claims"),
    "compare": "stats.paired",
    "plot": "plotting",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'analysis' has no attribute '{name}'")
    return getattr(import_module(f"analysis.{_HOMES[name]}"), name)
