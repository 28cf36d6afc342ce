"""What a unit of a company's debt is worth. The solvers and the engine know none of these."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from .. import _tolerances as tolerances
from .._docstrings import with_attributes
from .._errors import InputError
from .._subclassing import FrozenOrNot
from .._text import listing
from .._traits import Trait, declares
from .arrays import Floats, Mask, safe_divide
from .labels import checked_number


@with_attributes
@dataclass(frozen=True, eq=False)
class Debtors:
    """What a valuation is asked about: any selection of companies.

    Each array has an entry for each of them. Amounts are in the economy's unit.
    """

    equity: Floats
    """`V`, with debts at face value, so it is negative for the insolvent."""
    failed: Mask
    """Whether it counts as failed."""
    assets: Floats
    """`Dp`: assets outside the network."""
    liabilities: Floats
    """`L`: all that is owed. Where it is 0, the answer is not used."""
    owed_inside: Floats
    """`B`: the part of it that is owed to companies in the network."""
    baseline_equity: Floats
    """`V*`, at book values."""
    recovery: Floats | None = None
    """Each company's own recovery rate, if the economy gives one in place of the valuation's."""


@with_attributes
@dataclass(frozen=True, kw_only=True)
class Valuation(metaclass=FrozenOrNot):
    """A rule for what a unit of a company's debt is worth.

    Subclass this and write `value`. Make it a dataclass to give it parameters.

    Example:
        >>> import numpy as np
        >>> from cascade_abm import Economy, equilibrium, valuations
        >>> class HalfBack(valuations.Valuation):
        ...     def value(self, debtors):
        ...         return np.where(debtors.failed, 0.5, 1.0)
        >>> banks = Economy(
        ...     equity=[30, 5], liabilities=100, loans=[[0, 40], [0, 0]], valuation=HalfBack(),
        ...     equity_thresholds=[0, 10],
        ... )
        >>> equilibrium(banks).equity.tolist()
        [10.0, 5.0]
    """

    name: ClassVar[str] = ""
    """What scenario files call it. By default, the name of the class."""

    recovery: float = 0.0
    """The most that a company pays on its debts while it is forced to fail, from 0 to 1."""

    def __init_subclass__(cls) -> None:
        cls.name = vars(cls).get("name", cls.__name__)
        if "value" in vars(cls) and "slope" not in vars(cls):  # a base's would be wrong
            cls.slope = Valuation.slope  # type: ignore[method-assign]

    def __post_init__(self) -> None:
        checked_number(self.recovery, "recovery", 0, 1)

    def value(self, debtors: Debtors) -> Floats:
        """`w`: what a unit of each debtor's debt is worth to a lender in the network.

        Args:
            debtors: The companies whose debts are to be valued.

        Returns:
            A number from 0 to 1 for each. It depends on that company alone, and never falls as its
            equity rises.
        """
        raise NotImplementedError

    def outside_value(self, debtors: Debtors) -> Floats | None:
        """`w` for creditors outside the network.

        Args:
            debtors: The companies whose debts are to be valued.

        Returns:
            A number from 0 to 1 for each, or `None` if they rank with the other creditors.
        """
        return None

    def slope(self, debtors: Debtors) -> Floats | None:
        """`dw/dV` where `0 < w < 1`. With it, a slow network is solved outright and not by
        iteration.

        Args:
            debtors: The companies whose debts are to be valued.

        Returns:
            The slope for each, if `w` is a straight line there; else `None`.
        """
        return None


@with_attributes
@declares(Trait.PIECEWISE_LINEAR, Trait.BATCHABLE)
@dataclass(frozen=True, kw_only=True)
class EisenbergNoe(Valuation):
    """An insolvent company pays out all that it has: `w = clip(1 + V/L, 0, 1)`.

    With `outside_debt = "senior"`, outside creditors are paid first, and `B` takes the place of
    `L`. From Eisenberg and Noe (2001).
    """

    name = "eisenberg-noe"
    outside_debt: Literal["equal", "senior"] = "equal"
    """Whether creditors outside the network rank "equal" with those inside, or "senior"."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.outside_debt not in ("equal", "senior"):
            raise InputError(f"outside_debt is {self.outside_debt!r}. Give 'equal' or 'senior'.")

    def value(self, debtors: Debtors) -> Floats:
        if self.outside_debt == "senior":
            return np.clip(1 + safe_divide(debtors.equity, debtors.owed_inside, 0), 0, 1)
        return _pro_rata(debtors)

    def outside_value(self, debtors: Debtors) -> Floats | None:
        if self.outside_debt == "equal":
            return None
        owed_outside = debtors.liabilities - debtors.owed_inside
        return np.clip(1 + safe_divide(debtors.equity + debtors.owed_inside, owed_outside, 0), 0, 1)

    def slope(self, debtors: Debtors) -> Floats:
        bearing = debtors.owed_inside if self.outside_debt == "senior" else debtors.liabilities
        return safe_divide(np.ones(len(bearing)), bearing, 0)


@with_attributes
@declares(Trait.PIECEWISE_LINEAR, Trait.BATCHABLE)
@dataclass(frozen=True, kw_only=True)
class RogersVeraart(Valuation):
    """A failed company recovers only part of what it has, and pays that out.

    `w = clip((V + L − (1 − α)·P − (1 − γ)·K) / L, 0, 1)`. `P = max(Dp, 0)` is its own assets, of
    which it recovers `α`, the `asset_recovery`. `K = max(V + L − Dp, 0)` is its claims on other
    companies, of which it recovers `γ`, the `claim_recovery`. What is negative counts in full, so
    it never pays more than it has. From Rogers and Veraart (2013).
    """

    name = "rogers-veraart"
    asset_recovery: float
    """`α`: the fraction of its own assets that a failed company recovers."""
    claim_recovery: float
    """`γ`: the fraction of its claims on others that a failed company recovers."""

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_number(self.asset_recovery, "asset_recovery", 0, 1)
        checked_number(self.claim_recovery, "claim_recovery", 0, 1)

    def value(self, debtors: Debtors) -> Floats:
        assets, claims = debtors.assets, _claims_of(debtors)
        recovered = np.minimum(self.asset_recovery * assets, assets)
        recovered = recovered + np.minimum(self.claim_recovery * claims, claims)
        return np.where(debtors.failed, np.clip(recovered / debtors.liabilities, 0, 1), 1.0)

    def slope(self, debtors: Debtors) -> Floats:
        rate = np.where(_claims_of(debtors) > 0, self.claim_recovery, 1.0)
        slope: Floats = rate * debtors.failed / debtors.liabilities
        return slope


@declares(Trait.PIECEWISE_LINEAR, Trait.BATCHABLE)
@dataclass(frozen=True, kw_only=True)
class Furfine(Valuation):
    """A failed company pays `recovery` on its loans, however deep its failure.

    Creditors outside the network bear the real hole, as under `EisenbergNoe`. From Furfine (2003).
    """

    name = "furfine"

    def value(self, debtors: Debtors) -> Floats:
        return np.where(debtors.failed, recovery_rates(self, debtors), 1.0)

    def outside_value(self, debtors: Debtors) -> Floats:
        return _pro_rata(debtors)

    def slope(self, debtors: Debtors) -> Floats:
        return np.zeros(len(debtors.equity))


@declares(Trait.PIECEWISE_LINEAR, Trait.BATCHABLE)
@dataclass(frozen=True, kw_only=True)
class DebtRank(Valuation):
    """Debt loses value in step with its debtor's equity: `w = clip(V/V*, 0, 1)`.

    Where `V* ≤ 0`, Furfine's rule holds. Creditors outside the network bear the real hole, as
    under `EisenbergNoe`. The linear form, from Bardoscia and others (2015).
    """

    name = "debtrank"

    def value(self, debtors: Debtors) -> Floats:
        equity, baseline = debtors.equity, debtors.baseline_equity
        # This rule can multiply any loss without bound, so rounding must not count as one.
        unharmed = equity >= baseline - tolerances.THRESHOLD_SLACK * (
            baseline + debtors.liabilities
        )
        in_step = np.where(unharmed, 1.0, np.maximum(safe_divide(equity, baseline, 0), 0))
        as_furfine = np.where(debtors.failed, recovery_rates(self, debtors), 1.0)
        return np.where(baseline > 0, in_step, as_furfine)

    def outside_value(self, debtors: Debtors) -> Floats:
        return _pro_rata(debtors)

    def slope(self, debtors: Debtors) -> Floats:
        return safe_divide(np.ones(len(debtors.equity)), debtors.baseline_equity, 0)


STANDARD: tuple[type[Valuation], ...] = (EisenbergNoe, RogersVeraart, Furfine, DebtRank)


def recovery_rates(valuation: Valuation, debtors: Debtors) -> Floats | float:
    """Each debtor's own recovery rate, or else the valuation's."""
    return float(valuation.recovery) if debtors.recovery is None else debtors.recovery


def _pro_rata(debtors: Debtors) -> Floats:
    """`clip(1 + V/L, 0, 1)`: all that a company has, shared evenly over all that it owes."""
    paid = debtors.equity / debtors.liabilities
    paid += 1
    return paid.clip(0, 1, out=paid)  # in place, as this is most of a tick's work with loans


def _claims_of(debtors: Debtors) -> Floats:
    """`V + L − Dp`: each one's holdings and loans, less any failure cost."""
    return debtors.equity + debtors.liabilities - debtors.assets


def as_valuation(valuation: Any) -> Valuation:
    if isinstance(valuation, Valuation):
        return valuation
    if valuation == RogersVeraart.name:
        raise InputError(
            "rogers-veraart needs its two rates of recovery. Give "
            "valuations.RogersVeraart(asset_recovery=…, claim_recovery=…)."
        )
    for known in STANDARD:
        if valuation == known.name:
            return known()
    names = listing([repr(known.name) for known in STANDARD], last="or")
    raise InputError(f"valuation is {valuation!r}. Give {names}, or an instance of Valuation.")
