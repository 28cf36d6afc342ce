"""Seeded random networks. Each function returns the sparse matrix of cross-holdings."""

from ._math.networks import random, scale_free, core_periphery, elliott_golub_jackson

__all__ = ["random", "scale_free", "core_periphery", "elliott_golub_jackson"]
