"""The paper's orthant transform, its lemmas and theorems as checks, and the gain of LP1.

For a wholly owned company `x` would be 0 whatever happened, so there it is in equity terms.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _limits
from .._docstrings import with_attributes
from .._economy.arrays import Floats, Mask, Matrix, entry_rows, with_data
from .._economy.dynamics import net_assets
from .._economy.economy import Economy, sheets_of
from .._economy.equations import Equations
from .._economy.equilibria import Equilibrium, solve
from .._economy.sheets import BalanceSheets
from .._facade import unwrap
from .._text import count
from . import control

if TYPE_CHECKING:
    import pandas as pd


@with_attributes
@dataclass(frozen=True, eq=False)
class Orthant:
    """`X(t+1) = A X(t) + b`, with `X = J(v − v̲)`, for as long as the failed set stays the same."""

    economy: Economy
    """The economy that was transformed."""
    signs: Floats
    """The diagonal of `J`: −1 for each failed company, and 1 for each healthy one."""
    A: Matrix
    """`A`, sparse, companies × companies."""
    b: Floats
    """`b`: an amount of market value for each company."""

    def transform(self, equity: Any) -> Floats:
        """Turn equity values into the orthant's state.

        Args:
            equity: `V`, for each company.

        Returns:
            `X`: each company's distance from its threshold, in market value.
        """
        sheets = unwrap(self.economy)
        x = sheets.companies.values(equity, "equity") - sheets.equity_thresholds
        return self.signs * control.units(sheets.outside_shares) * x


@with_attributes
@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """The conditions of a lemma or theorem. It is true when they all hold."""

    name: str
    """Which lemma or theorem it is, such as "Lemma 1"."""
    names: tuple[str, ...]
    """The companies' names, in the order of the arrays."""
    margins: dict[str, Floats]
    """For each condition, an entry for each company.

    It is negative where the company violates the condition, and infinite where that does not apply.
    The conditions are "assets" (the room in `Dp`, an amount), "links" (minus the shares held across
    the divide between failed and healthy) and "row_sum" (1 less the row sum).
    """

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        verdict = "holds" if self.holds else f"violated by {count(int(self.violated.sum()))}"
        return f"<{self.name}: {verdict}>"

    @property
    def violated(self) -> Mask:
        """Whether each company violates any of the conditions."""
        result: Mask = np.any([margin < 0 for margin in self.margins.values()], axis=0)
        return result

    @property
    def holds(self) -> bool:
        """Whether no company violates any of the conditions."""
        return not self.violated.any()

    @property
    def violators(self) -> dict[str, float]:
        """Each violator with its margin on the first condition that it breaks, worst first."""
        found: dict[str, float] = {}
        listed = np.zeros(len(self.names), dtype=bool)
        for margin in self.margins.values():
            broken = np.flatnonzero((margin < 0) & ~listed)
            broken = broken[np.argsort(margin[broken], kind="stable")]
            names = map(self.names.__getitem__, broken.tolist())
            found.update(zip(names, margin[broken].tolist(), strict=True))
            listed[broken] = True
        return found

    def table(self) -> pd.DataFrame:
        """The margins as a table.

        Returns:
            A row for each company, indexed by its name.

        Columns:
            assets, links, row_sum: Its margin on each condition that this check has.
            violated: Whether any of them is negative.
        """
        import pandas as pd

        index = pd.Index(self.names, name="company")
        return pd.DataFrame({**self.margins, "violated": self.violated}, index=index)


@with_attributes
@dataclass(frozen=True, eq=False)
class Gain:
    """The `K̃` of LP1 that the feedback policy uses, without its n² entries."""

    orthant: Orthant
    """The orthant for which the gain is optimal."""
    row_sums: Floats
    """The row sums of the closed loop `A + ĈK̃`, which bound its spectral radius."""

    def __matmul__(self, state: Any) -> Floats:
        """`K̃ X`."""
        orthant, sheets = self.orthant, unwrap(self.orthant.economy)
        x, unit = sheets.companies.values(state, "X"), control.units(sheets.outside_shares)
        passed_on = sheets.cross_holdings @ (orthant.signs * x / unit)
        return orthant.signs * control.feedback(
            x, passed_on, orthant.signs < 0, unit, self.row_sums
        )

    def toarray(self) -> Floats:
        """`K̃` in full, as a dense companies × companies array. `gain @ X` needs no such array."""
        size = len(self.row_sums)
        _limits.require_within(size, _limits.DENSE_COMPANIES, "Companies in K̃", "Use gain @ X.")
        return np.column_stack([self @ column for column in np.eye(size)])


def orthant(economy: Economy, failed: Any = ()) -> Orthant:
    """The paper's linear system in one orthant: `A = JĈCĈ⁻¹J` and `b = JĈ(Dp − β·f − (I − C)V̲)`.

    Args:
        economy: An economy in the paper's linear model: no liabilities, and no limited liability.
        failed: The orthant: the names of the failed, or a mask. Forced failures are always in it.

    Returns:
        An `Orthant`.

    Raises:
        InputError: If the economy is not linear, or a name is unknown.
    """
    sheets, mask = _sheets_and_failed(economy, failed)
    signs = control.signs(mask)
    scale = signs * control.units(economy.outside_shares)
    matrix = economy.cross_holdings
    data = scale[entry_rows(matrix)] * matrix.data / scale[matrix.indices]
    return Orthant(economy, signs, with_data(matrix, data), scale * _surplus(sheets, mask))


def orthant_equilibrium(economy: Economy, failed: Any = ()) -> Equilibrium:
    """Theorem 2's point: where values go if exactly these companies pay their failure costs.

    Args:
        economy: An economy in the paper's linear model: no liabilities, and no limited liability.
        failed: The orthant: the names of the failed, or a mask. Forced failures are always in it.

    Returns:
        An `Equilibrium`, whose `consistent` says whether the point lies in that orthant.

    Raises:
        InputError: If the economy is not linear, or a name is unknown.
    """
    sheets, mask = _sheets_and_failed(economy, failed)
    return replace(solve(Equations.of(sheets).given(mask)), economy=economy)


def lemma1(economy: Economy, failed: Any = (), *, healthy_only: bool = False) -> Check:
    """`b ≥ 0`: healthy companies have `Dp ≥ (I − C)V̲`, and failed ones `Dp ≤ (I − C)V̲ + β`.

    Args:
        economy: An economy in the paper's linear model: no liabilities, and no limited liability.
        failed: The orthant: the names of the failed, or a mask. Forced failures are always in it.
        healthy_only: Check only the healthy companies.

    Returns:
        A `Check`.

    Raises:
        InputError: If the economy is not linear, or a name is unknown.

    Example:
        >>> from cascade_abm import Economy, theory
        >>> pair = Economy([[0, 0.5], [0.5, 0]], prices=[10, 1], thresholds=2, failure_costs=0)
        >>> theory.lemma1(pair).violators
        {'1': -1.0}
    """
    sheets, mask = _sheets_and_failed(economy, failed)
    margin = np.where(economy.forced_failures, np.inf, control.signs(mask) * _surplus(sheets, mask))
    return Check("Lemma 1", economy.names, {"assets": _among(margin, mask, healthy_only)})


def lemma2(economy: Economy, failed: Any = (), *, healthy_only: bool = False) -> Check:
    """`A ≥ 0`: no holding links a failed company with a healthy one.

    Args:
        economy: An economy in the paper's linear model: no liabilities, and no limited liability.
        failed: The orthant: the names of the failed, or a mask. Forced failures are always in it.
        healthy_only: Check only that no healthy company holds a failed one.

    Returns:
        A `Check`.

    Raises:
        InputError: If the economy is not linear, or a name is unknown.
    """
    sheets, mask = _sheets_and_failed(economy, failed)
    matrix = sheets.cross_holdings
    margin = 0.0 - np.where(mask, matrix @ ~mask, matrix @ mask)
    return Check("Lemma 2", economy.names, {"links": _among(margin, mask, healthy_only)})


def theorem1(economy: Economy, failed: Any = (), *, healthy_only: bool = False) -> Check:
    """If both lemmas hold, nobody fails or recovers.

    Args:
        economy: An economy in the paper's linear model: no liabilities, and no limited liability.
        failed: The orthant: the names of the failed, or a mask. Forced failures are always in it.
        healthy_only: Check only what it takes for nobody else to fail.

    Returns:
        A `Check`.

    Raises:
        InputError: If the economy is not linear, or a name is unknown.
    """
    first, second = (
        lemma(economy, failed, healthy_only=healthy_only) for lemma in (lemma1, lemma2)
    )
    return Check("Theorem 1", economy.names, first.margins | second.margins)


def theorem2(economy: Economy, failed: Any = ()) -> Check:
    """If also every row of `|A|` sums to less than 1, values converge to `orthant_equilibrium`.

    The row sums are only sufficient: within an orthant values always converge, at rate `ρ(C)`.

    Args:
        economy: An economy in the paper's linear model: no liabilities, and no limited liability.
        failed: The orthant: the names of the failed, or a mask. Forced failures are always in it.

    Returns:
        A `Check`.

    Raises:
        InputError: If the economy is not linear, or a name is unknown.
    """
    sums = abs(orthant(economy, failed).A) @ np.ones(len(economy.names))
    margins = theorem1(economy, failed).margins | {"row_sum": np.nextafter(1, 0) - sums}
    return Check("Theorem 2", economy.names, margins)


def theorem3(economy: Economy, failed: Any = (), bound: Any = None) -> Check:
    """If `Dp_i ≥ ((I − C)V̲)_i + Σ_{l failed} C[i,l]·X̄_l/ĉ_l`, no healthy i fails while `X ≤ X̄`.

    Args:
        economy: An economy in the paper's linear model: no liabilities, and no limited liability.
        failed: The orthant: the names of the failed, or a mask. Forced failures are always in it.
        bound: `X̄`: how far below their thresholds the failed can be, in market value, as one
            number or one for each company. By default, how far they are at the orthant's
            equilibrium.

    Returns:
        A `Check`.

    Raises:
        InputError: If the economy is not linear, or a name is unknown.
    """
    sheets, mask = _sheets_and_failed(economy, failed)
    if bound is None:
        depths = np.maximum(
            economy.equity_thresholds - orthant_equilibrium(economy, mask).equity, 0
        )
    else:
        depths = sheets.companies.values(bound, "bound", least=0)
        depths = depths / control.units(economy.outside_shares)
    margin = _surplus(sheets, mask, control.exposure(economy.cross_holdings, mask, depths))
    return Check("Theorem 3", economy.names, {"assets": _among(margin, mask, healthy_only=True)})


def feedback_gain(
    economy: Economy, failed: Any = (), *, rate: float | None = None, epsilon: float | None = None
) -> Gain:
    """An optimum of LP1, in closed form.

    Args:
        economy: An economy in the paper's linear model: no liabilities, and no limited liability.
        failed: The orthant: the names of the failed, or a mask. Forced failures are always in it.
        rate: The sum of each closed-loop row, from 0 up to 1. By default 0.5; smaller is faster.
        epsilon: The paper's `ε`, in place of `rate`: row i then sums to `1 − ε·ĉ_i`.

    Returns:
        A `Gain`.

    Raises:
        InputError: If the economy is not linear, both `rate` and `epsilon` are given, or LP1 has no
            solution with `epsilon`.
    """
    control.check_gain(rate, epsilon)
    sheets = sheets_of(economy)
    unit = control.units(sheets.outside_shares)
    return Gain(orthant(economy, failed), control.row_sums(unit, rate, epsilon, sheets.companies))


def _sheets_and_failed(economy: Economy, failed: Any) -> tuple[BalanceSheets, Mask]:
    sheets = sheets_of(economy)
    sheets.claims.require_linear("The paper's theory")
    return sheets, sheets.companies.mask(failed) | sheets.forced_failures


def _surplus(sheets: BalanceSheets, failed: Mask, exposure: Floats | float = 0.0) -> Floats:
    """`Dp − β·f − (I − C)V̲`, less any `exposure`. What is only rounding becomes 0."""
    net = net_assets(sheets.own_assets, sheets.failure_costs, failed)
    surplus = net - sheets.claims.assets_for(sheets.equity_thresholds) - exposure
    return np.where(np.abs(surplus) <= sheets.slack, 0.0, surplus)


def _among(margin: Floats, failed: Mask, healthy_only: bool) -> Floats:
    return np.where(failed, np.inf, margin) if healthy_only else margin
