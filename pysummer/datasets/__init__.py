"""The example data of the R package SUMMER, from a local folder or a checked download."""

from pysummer.datasets.summer import available, load

__all__ = ["available", "load"]
