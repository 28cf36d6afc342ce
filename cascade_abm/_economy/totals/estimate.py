"""Estimate a network of loans from totals: the feasibility checks and the choice of method."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from scipy import sparse

from ... import _tolerances as tolerances
from ..._errors import InputError
from ..._text import amount, amounts_apart, count, suggestion
from ..arrays import Floats, Ints, Mask, Matrix, column_sums, entry_rows
from ..labels import Labels, checked_number
from ..matrices import read_loans
from ..networks import Seed
from .fitness import fitness, odds_factor
from .flow import is_surely_feasible, maximum_flow
from .max_entropy import max_entropy
from .min_density import min_density
from .residual import Links, ResidualTotals

Method = Literal["max-entropy", "min-density", "fitness"]
RANDOM = ("min-density", "fitness")

_METHOD_BIASES = {
    "max-entropy": "It spreads them evenly, which can dampen a small shock and widen a large one",
    "min-density": "It gathers them in few large loans, and each seed gives others",
    "fitness": "It draws them at random by size, and each seed gives others",
}


def exceeds(parts: Floats, wholes: Floats) -> Mask:
    """Which of `parts` are above their `wholes` by more than rounding."""
    return parts > wholes * (1 + tolerances.NOISE)


def residual_totals(
    lent: Floats, borrowed: Floats, known: Matrix, pairs: tuple[Ints, Ints]
) -> ResidualTotals:
    """The totals less the known loans, with the larger side scaled down to the smaller.

    `pairs` are the lenders and borrowers of the pairs whose loan is known, even if it is 0.
    """
    sides = []
    for totals, loans in ((lent, known.T), (borrowed, known)):
        rest = totals - column_sums(loans)
        sides.append(np.where(rest > tolerances.ROUNDING * totals, rest, 0.0))
    smaller = min(side.sum() for side in sides)
    to_lend, to_borrow = (side * (smaller / side.sum() if smaller else 0) for side in sides)
    return ResidualTotals.of(to_lend, to_borrow, *pairs)


def are_balanced(lent: Floats, borrowed: Floats) -> bool:
    """Whether as much is lent as is borrowed, to rounding."""
    return bool(abs(lent.sum() - borrowed.sum()) <= tolerances.NOISE * lent.sum())


def feasible_totals(residual: ResidualTotals, order: Ints) -> ResidualTotals:
    """Lower balanced totals to the most that loans between open pairs can meet.

    `order` is a permutation of the companies, which decides whose totals are lowered.
    """
    if is_surely_feasible(residual):
        return residual
    links = _in_original_order(maximum_flow(residual.reordered(order)), order)
    return residual.with_totals(links.lent(residual.size), links.borrowed(residual.size))


def unplaced_lending(residual: ResidualTotals, feasible: ResidualTotals, lent: Floats) -> Floats:
    """What `feasible_totals` took off each company's lending, with 0 for mere rounding."""
    unlent = residual.lent - feasible.lent
    if unlent.sum() <= tolerances.NOISE * lent.sum():
        return np.zeros(len(lent))
    return np.where(unlent > tolerances.NOISE * lent, unlent, 0.0)


@dataclass(frozen=True, eq=False)
class LoanEstimator:
    """Draws networks of loans that meet given totals.

    Whatever does not depend on the draw is worked out once, and cached.
    """

    residual: ResidualTotals
    """What is left to estimate. It is balanced and feasible."""
    known: Matrix
    order: Ints
    """Draws go through the companies in this order, so that the order of rows changes nothing."""
    method: str
    density: float | None = None

    def loans(self, rng: np.random.Generator) -> Matrix:
        """One network, with the known loans in it. Entry `[i, j]` is what j owes i."""
        if not self.residual.total:
            return self.known
        if self.method not in RANDOM:
            return self._max_entropy_loans
        if self.method == "fitness":
            links = fitness(self._ordered, self._odds_factor, rng)
        else:
            links = min_density(self._ordered, float(self.known.sum()), rng)
        return self._with_known(_in_original_order(links, self.order).matrix(self.residual.size))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that go with every result on these loans. They do not depend on the draw."""
        if not self.residual.total:
            return ("No loans are estimated: the totals leave nothing beyond those known.",)
        beside = f", beside {count(self.known.nnz, 'known loan')}" if self.known.nnz else ""
        notice = (
            f"The loans are estimated from totals by {self.method}{beside}. "
            f"{_METHOD_BIASES[self.method]}. The true loans may give another result: "
            "compare methods."
        )
        return (notice, *self._density_warnings()) if self.method == "fitness" else (notice,)

    def _density_warnings(self) -> list[str]:
        """A warning if the totals rule out the density that was asked for."""
        residual, known = self.residual, self.known.nnz
        asked = (
            f"A density of {self.density:g} is {count(round(self._loans_to_draw + known), 'loan')}"
        )
        if self._loans_to_draw > residual.open_pairs + 0.5:
            return [f"{asked}, but the totals allow only {residual.open_pairs + known:,}."]
        least = max(len(residual.lenders), len(residual.borrowers))
        if self._loans_to_draw < least - 0.5:
            return [f"{asked}, but the totals need at least {least + known:,}, so there are more."]
        return []

    @property
    def _loans_to_draw(self) -> float:
        """How many loans the density asks for, beyond the known ones."""
        assert self.density is not None
        return float(self.density * self.residual.size * (self.residual.size - 1) - self.known.nnz)

    @cached_property
    def _odds_factor(self) -> float:
        return odds_factor(self._ordered, self._loans_to_draw)

    @cached_property
    def _ordered(self) -> ResidualTotals:
        return self.residual.reordered(self.order)

    @cached_property
    def _max_entropy_loans(self) -> Matrix:
        return self._with_known(max_entropy(self.residual))

    def _with_known(self, estimated: Matrix) -> Matrix:
        return estimated + self.known if self.known.nnz else estimated


def _in_original_order(links: Links, order: Ints) -> Links:
    return Links(order[links.lenders], order[links.borrowers], links.amounts)


def loans_from_totals(
    lent: Any,
    borrowed: Any,
    method: Method = "max-entropy",
    *,
    density: float | None = None,
    known: Any = None,
    rng: Seed | None = None,
) -> Matrix:
    """Estimate who has lent to whom, from what each company has lent and borrowed in all.

    Args:
        lent: An amount for each company: a sequence, or a mapping or pandas Series by name.
        borrowed: The same, with the same sum.
        method: "max-entropy" spreads loans evenly, "min-density" makes few, and "fitness" draws
            links by size.
        density: For "fitness": the fraction of the n(n − 1) pairs that are to have a loan.
        known: Loans that stay as they are, in any form that `Economy` takes. The totals include
            them.
        rng: A seed or a generator, which the two random methods need.

    Returns:
        A sparse n × n matrix `A`, where `A[i, j]` is what j owes i, in the order and the unit of
        `lent`. Its rows add up to `lent` and its columns to `borrowed`. Nobody lends to itself.

    Raises:
        InputError: If the two sums differ, known loans exceed a total, no network can meet the
            totals, or the method lacks its `rng` or `density`.

    Example:
        >>> from cascade_abm.networks import loans_from_totals
        >>> loans_from_totals([6, 0, 0], [0, 2, 4]).toarray().round(6).tolist()
        [[0.0, 2.0, 4.0], [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]]
    """
    if method not in (methods := get_args(Method)):
        raise InputError(f"method is {method!r}. {suggestion(str(method), methods)}")
    if method in RANDOM and rng is None:
        raise InputError(f"{method} is random. Give rng: a seed, such as 0, or a generator.")
    if method == "fitness":
        density = checked_number(density, "density", 0, 1)
    named = hasattr(lent, "keys")
    if not ((named or np.ndim(lent) == 1) and len(lent)):
        raise InputError("lent must list an amount for each company.")
    labels = Labels(lent.keys() if named else range(len(lent)))
    totals = labels.values(lent, "lent", least=0), labels.values(borrowed, "borrowed", least=0)
    size = len(labels)
    known = sparse.csr_array((size, size)) if known is None else read_loans(known, labels)[0]
    order = labels.alphabetical
    residual = _checked_residual(*totals, known, labels, order)
    return LoanEstimator(residual, known, order, method, density).loans(
        np.random.default_rng(rng or 0)
    )


def _checked_residual(
    lent: Floats, borrowed: Floats, known: Matrix, labels: Labels, order: Ints
) -> ResidualTotals:
    """The totals less the known loans. Raises if no network can meet them."""
    over = exceeds(column_sums(known.T), lent) | exceeds(column_sums(known), borrowed)
    if over.any():
        raise InputError(
            f"The known loans of {labels.listed(over, 3)} exceed the totals. Give totals that "
            "include them; check too that known[i, j] is what j owes i."
        )
    if not are_balanced(lent, borrowed):
        sums = amounts_apart(lent.sum(), borrowed.sum())
        raise InputError(
            f"lent adds up to {sums[0]}, and borrowed to {sums[1]}. Scale the larger down: the "
            "rest is with companies outside the network."
        )
    residual = residual_totals(lent, borrowed, known, (entry_rows(known), known.indices))
    feasible = feasible_totals(residual, order)
    if (unlent := unplaced_lending(residual, feasible, lent)).any():
        raise InputError(
            f"The totals cannot be met: {labels.listed(unlent > 0, 3)} would have to lend "
            f"{amount(unlent.sum())} to itself, or add it to a known loan. Lower them by that much."
        )
    return feasible
