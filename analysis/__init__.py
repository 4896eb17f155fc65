"""Read a results folder. The names in __all__ are public; every module here is private."""

from analysis.claims import between, near
from analysis.results import FolderError, Results, load

__all__ = ["FolderError", "Results", "between", "load", "near"]
