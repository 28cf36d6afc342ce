"""Figures from a sample, each with its sampling error."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._economy.arrays import Floats, Ints
from ..._text import percent

Z = 1.959963984540054  # standard errors in a 95% interval
ENOUGH_IN_TAIL = 50


class Estimate(NamedTuple):
    estimate: float
    standard_error: float
    low: float
    high: float
    """With `low`, a 95% interval."""


def around(value: float, error: float) -> Estimate:
    return Estimate(value, error, value - Z * error, value + Z * error)


def mean(values: Any) -> Estimate:
    return around(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values)))


def chance(hits: int, draws: int) -> Estimate:
    """With Wilson's interval, which is of use even if there are no hits."""
    middle, reach = (hits + Z**2 / 2) / (draws + Z**2), Z * float(chance_error(hits, draws, Z))
    low, high = (middle - reach if hits else 0.0), (middle + reach if hits < draws else 1.0)
    return Estimate(hits / draws, float(chance_error(hits, draws)), low, high)


def chance_error(hits: Any, draws: int, z: float = 1.0) -> Any:
    """Wilson's form of `√(p(1 − p)/N)`: what no draw has shown is not known to be impossible."""
    return np.sqrt(hits * (draws - hits) / draws + z**2 / 4) / (draws + z**2)


def in_percent(fraction: float) -> str:
    """Near 100%, it has two digits of what is lacking."""
    return percent(1 - float(f"{1 - fraction:.2g}") if fraction > 0.99 else fraction)


def error_of_mean(total: Floats, squares: Floats, draws: int) -> Floats:
    """From the sum of the values, and the sum of their squares."""
    return np.sqrt(np.maximum(squares - total**2 / draws, 0) / (draws * (draws - 1)))


def rank_of(fraction: float, draws: int) -> int:
    """The position, in order, of the least value that this fraction of draws do not pass."""
    return min(max(math.ceil(fraction * draws - 1e-9) - 1, 0), draws - 1)


@dataclass(frozen=True, eq=False)
class Tail:
    """The worst `1 − confidence` of the losses.

    `ES = min_t t + mean((loss − t)₊)/(1 − q)`, and the least such `t` is the value at risk
    (Rockafellar and Uryasev, 2002).
    """

    losses: Floats
    confidence: float

    @property
    def size(self) -> float:
        """In draws. It need not be whole."""
        return (1 - self.confidence) * len(self.losses)

    @cached_property
    def value_at_risk(self) -> Estimate:
        """The interval is from ranks, so it holds for any distribution."""
        value, low, high = (float(self.losses[self._order[rank]]) for rank in self._ranks)
        return Estimate(value, (high - low) / (2 * Z), low, high)

    @property
    def expected_shortfall(self) -> Estimate:
        start = self.value_at_risk.estimate
        beyond = mean(np.maximum(self.losses - start, 0) / (1 - self.confidence))
        return around(start + beyond.estimate, beyond.standard_error)

    @cached_property
    def weights(self) -> Floats:
        """How far each draw is in the tail. Those that tie at its edge share what room is left."""
        start = self.value_at_risk.estimate
        beyond, tied = self.losses > start, self.losses == start
        weights: Floats = beyond + tied * max(self.size - beyond.sum(), 0) / tied.sum()
        return weights

    @property
    def edge(self) -> Ints:
        """The draws whose loss is about the value at risk."""
        return self._order[self._ranks[1] : self._ranks[2] + 1]

    @cached_property
    def _order(self) -> Ints:
        return np.argsort(self.losses, kind="stable")

    @property
    def _ranks(self) -> tuple[int, int, int]:
        draws, q = len(self.losses), self.confidence
        rank, reach = rank_of(q, draws), math.ceil(Z * math.sqrt(draws * q * (1 - q)))
        return rank, max(rank - reach, 0), min(rank + reach, draws - 1)
