"""The asset market's modes, and the interface for writing one."""

from ._model.markets import Allocate, Cash, Ideal, Market

__all__ = ["Allocate", "Cash", "Ideal", "Market"]
