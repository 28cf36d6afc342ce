"""From totals and known loans to a network: the checks, the methods, and the public function."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from scipy import sparse

from ..._errors import InputError
from ..._text import amount, amounts_apart, count, suggestion
from ..arrays import Floats, Ints, Mask, Matrix, column_sums, entry_rows
from ..labels import Labels, checked_number
from ..matrices import read_loans
from ..networks import Seed
from .fitness import fitness, odds_factor
from .gap import DUST, Gap, Links
from .ledger import most_possible, surely_possible
from .max_entropy import max_entropy
from .min_density import min_density

Method = Literal["max-entropy", "min-density", "fitness"]
RANDOM = ("min-density", "fitness")
ROUNDING = 1e-9
"""Sums that differ by less than this part of them count as equal."""

_LEANINGS = {
    "max-entropy": "It spreads them evenly, which can dampen a small shock and widen a large one",
    "min-density": "It gathers them in few large loans, and each seed gives others",
    "fitness": "It links companies at random by size, and each seed gives other loans",
}


def exceeds(parts: Floats, wholes: Floats) -> Mask:
    return parts > wholes * (1 + ROUNDING)


def gap_of(lent: Floats, borrowed: Floats, known: Matrix, pairs: tuple[Ints, Ints]) -> Gap:
    """What known loans leave of the totals, with the larger side scaled down to the smaller."""
    rests = []
    for totals, loans in ((lent, known.T), (borrowed, known)):
        rest = totals - column_sums(loans)
        rests.append(np.where(rest > DUST * totals, rest, 0.0))
    least = min(rest.sum() for rest in rests)
    to_lend, to_borrow = (rest * (least / rest.sum() if least else 0) for rest in rests)
    return Gap.of(to_lend, to_borrow, *pairs)


def balances(lent: Floats, borrowed: Floats) -> bool:
    return bool(abs(lent.sum() - borrowed.sum()) <= ROUNDING * lent.sum())


def possible(gap: Gap, order: Ints) -> Gap:
    """The most of a balanced gap that can be filled. `order` decides who goes short."""
    if surely_possible(gap):
        return gap
    links = _put_back(most_possible(gap.reordered(order)), order)
    return gap.with_totals(links.lent(gap.size), links.borrowed(gap.size))


def left_out(gap: Gap, filled: Gap, lent: Floats) -> Floats:
    """What `possible` took off each company's lending, if it is more than the rounding of all."""
    unlent = gap.lent - filled.lent
    if unlent.sum() <= ROUNDING * lent.sum():
        return np.zeros(len(lent))
    return np.where(unlent > ROUNDING * lent, unlent, 0.0)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Draws networks. All that does not depend on the draw is worked out once."""

    gap: Gap
    """Balanced, and possible."""
    known: Matrix
    order: Ints
    """Draws go through the companies in this order, so that the order of rows changes nothing."""
    method: str
    density: float | None = None

    def loans(self, rng: np.random.Generator) -> Matrix:
        if not self.gap.total:
            return self.known
        if self.method not in RANDOM:
            return self._evenly
        if self.method == "fitness":
            links = fitness(self._ordered, self._odds_factor, rng)
        else:
            links = min_density(self._ordered, float(self.known.sum()), rng)
        return self._with_known(_put_back(links, self.order).matrix(self.gap.size))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What every result must say. The same for every draw."""
        if not self.gap.total:
            return ("No loans are estimated: the totals leave nothing beyond those known.",)
        but = f", beside {count(self.known.nnz, 'known loan')}" if self.known.nnz else ""
        notice = (
            f"The loans are estimated from totals by {self.method}{but}. "
            f"{_LEANINGS[self.method]}. The true loans may give another result: compare methods."
        )
        return (notice, *self._about_density()) if self.method == "fitness" else (notice,)

    def _about_density(self) -> list[str]:
        gap, known = self.gap, self.known.nnz
        asked = f"A density of {self.density:g} is {count(round(self._wanted + known), 'loan')}"
        if self._wanted > gap.open_pairs + 0.5:
            return [f"{asked}, but the totals allow only {gap.open_pairs + known:,}."]
        if self._wanted < (least := max(len(gap.lenders), len(gap.borrowers))) - 0.5:
            return [f"{asked}, but the totals need at least {least + known:,}, so there are more."]
        return []

    @property
    def _wanted(self) -> float:
        assert self.density is not None
        return float(self.density * self.gap.size * (self.gap.size - 1) - self.known.nnz)

    @cached_property
    def _odds_factor(self) -> float:
        return odds_factor(self._ordered, self._wanted)

    @cached_property
    def _ordered(self) -> Gap:
        return self.gap.reordered(self.order)

    @cached_property
    def _evenly(self) -> Matrix:
        return self._with_known(max_entropy(self.gap))

    def _with_known(self, estimated: Matrix) -> Matrix:
        return estimated + self.known if self.known.nnz else estimated


def _put_back(links: Links, order: Ints) -> Links:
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

    Returns `A`, where `A[i, j]` is what j owes i, in the order of `lent`. Its rows add up to `lent`
    and its columns to `borrowed`, and nobody lends to itself.

    Args:
        lent: An amount for each company: a sequence, or a mapping or pandas Series by name.
        borrowed: The same, with the same sum.
        method: "max-entropy" spreads loans evenly, "min-density" makes few, and "fitness" draws
            links by size.
        density: For "fitness": the fraction of the n(n − 1) pairs that are to have a loan.
        known: Loans that stay as they are, in any form that `Economy` takes. The totals include
            them.
        rng: A seed or a generator, which the two random methods need.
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
    gap = _checked_gap(*totals, known, labels, order)
    return Estimate(gap, known, order, method, density).loans(np.random.default_rng(rng or 0))


def _checked_gap(lent: Floats, borrowed: Floats, known: Matrix, labels: Labels, order: Ints) -> Gap:
    over = exceeds(column_sums(known.T), lent) | exceeds(column_sums(known), borrowed)
    if over.any():
        raise InputError(
            f"The known loans of {labels.listed(over, 3)} exceed the totals. Give totals that "
            "include them; check too that known[i, j] is what j owes i."
        )
    if not balances(lent, borrowed):
        sums = amounts_apart(lent.sum(), borrowed.sum())
        raise InputError(
            f"lent adds up to {sums[0]}, and borrowed to {sums[1]}. Scale the larger down: the "
            "rest is with companies outside the network."
        )
    gap = gap_of(lent, borrowed, known, (entry_rows(known), known.indices))
    filled = possible(gap, order)
    if (unlent := left_out(gap, filled, lent)).any():
        raise InputError(
            f"The totals cannot be met: {labels.listed(unlent > 0, 3)} would have to lend "
            f"{amount(unlent.sum())} to itself, or add it to a known loan. Lower them by that much."
        )
    return filled
