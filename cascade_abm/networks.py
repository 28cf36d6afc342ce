"""Seeded random networks. Each function returns the sparse matrix of cross-holdings."""

from ._economy.networks import core_periphery, elliott_golub_jackson, random, scale_free

__all__ = ["core_periphery", "elliott_golub_jackson", "random", "scale_free"]
