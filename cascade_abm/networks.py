"""Sparse matrices: seeded random cross-holdings, and loans estimated from totals."""

from ._economy.networks import core_periphery, elliott_golub_jackson, random, scale_free
from ._economy.totals.estimate import loans_from_totals

__all__ = ["core_periphery", "elliott_golub_jackson", "loans_from_totals", "random", "scale_free"]
