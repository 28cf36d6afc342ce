"""The asset market's modes, and the interface for writing one."""

from ._model.markets import Market, Allocate, Cash, Ideal

__all__ = ["Market", "Allocate", "Cash", "Ideal"]
