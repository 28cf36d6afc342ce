"""The companies, their holdings and their assets, before anything moves."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .._errors import CascadeWarning, InputError
from .._text import count, listing
from .arrays import Floats, Ints, Mask, Matrix, dot, frozen
from .dynamics import assets_for, rounding_slack
from .labels import Labels
from .linear import Solver
from .matrices import read_asset_shares, read_cross_holdings


class Economy:
    """Companies that hold shares in each other and in primitive assets. It never changes.

    A value per company or asset may be one number, a sequence in order, or a mapping or pandas
    Series matched by name. Give one of `thresholds`, `threshold_ratio` and `equity_thresholds`,
    and one of `failure_costs` and `failure_cost_ratio`.

    Args:
        cross_holdings: `C`, where `C[i, j]` is the fraction of company j that company i holds.
            An array, a SciPy sparse matrix, a DataFrame whose rows are the holders, or a NetworkX
            DiGraph with edges from holder to held that carry a `share` or a `weight`.
        prices: `p`, the value of each asset.
        thresholds: `v̲`, the market value below which a company fails.
        failure_costs: `β`, the equity value that a company loses while it is failed.
        asset_shares: `D`, the fraction of each asset that each company holds. By default each
            company owns one asset, named after it.
        names: The companies' names. By default the input's labels, or "0", "1", …
        asset_names: The assets' names.
        equity: `V` at the baseline, in place of `prices`: then `Dp = (I − C)V`. With
            `asset_shares` and `prices`, what they leave unexplained becomes `cash`.
        cash: Value held beside the assets, which no price moves.
        threshold_ratio: Thresholds as a fraction of the baseline, `V̲ = ratio · V*`.
        equity_thresholds: `V̲ = v̲ / ĉ`, which wholly owned companies have too.
        failure_cost_ratio: Failure costs as a fraction of the threshold.
        failure_cost_basis: Whether that threshold is `v̲` ("market") or `V̲` ("equity").
        forced_failures: Companies that pay their failure cost whatever their value.
    """

    cross_holdings: Matrix
    asset_shares: Matrix
    outside_shares: Floats
    """`ĉ`, the fraction of each company that is held outside the network."""
    prices: Floats
    cash: Floats
    equity_thresholds: Floats
    failure_costs: Floats
    forced_failures: Mask

    def __init__(
        self,
        cross_holdings: Any,
        prices: Any = None,
        thresholds: Any = None,
        failure_costs: Any = None,
        *,
        asset_shares: Any = None,
        names: Iterable[object] | None = None,
        asset_names: Iterable[object] | None = None,
        equity: Any = None,
        cash: Any = None,
        threshold_ratio: Any = None,
        equity_thresholds: Any = None,
        failure_cost_ratio: Any = None,
        failure_cost_basis: Literal["market", "equity"] = "market",
        forced_failures: Any = (),
    ) -> None:
        self.cross_holdings, self._companies, self.outside_shares = read_cross_holdings(
            cross_holdings, names
        )
        self.asset_shares, self._assets = read_asset_shares(
            asset_shares, self._companies, asset_names
        )
        self._origin: Economy | None = None
        self._warnings: list[str] = []
        self._net_worth_only = equity is not None and asset_shares is None and cash is None
        self._set_assets(prices, equity, cash, shared=asset_shares is not None)
        self._set_thresholds(thresholds, threshold_ratio, equity_thresholds)
        self._set_failure_costs(failure_costs, failure_cost_ratio, failure_cost_basis)
        self.forced_failures = frozen(self._companies.mask(forced_failures))
        for message in self._warnings:
            warnings.warn(message, CascadeWarning, stacklevel=2)

    def __repr__(self) -> str:
        return f"<Economy: {self._size}>"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_solver"}

    @property
    def names(self) -> tuple[str, ...]:
        return self._companies.names

    @property
    def asset_names(self) -> tuple[str, ...]:
        return self._assets.names

    @cached_property
    def thresholds(self) -> Floats:
        """`v̲ = ĉ·V̲`, in market value."""
        return frozen(self.outside_shares * self.equity_thresholds)

    @cached_property
    def own_assets(self) -> Floats:
        """`Dp`, with any cash."""
        values: Floats = self.asset_shares @ self.prices + self.cash
        return frozen(values)

    @cached_property
    def baseline_equity(self) -> Floats:
        """`V* = (I − C)⁻¹Dp`: equity values when nobody has failed."""
        return frozen(self._solver.solve(self.own_assets)[0])

    @cached_property
    def baseline_market_values(self) -> Floats:
        """`v* = ĉ·V*`."""
        return frozen(self.outside_shares * self.baseline_equity)

    @property
    def _size(self) -> str:
        parts = count(self.cross_holdings.nnz, "holding"), count(len(self.asset_names), "asset")
        return listing([count(len(self.names)), *parts])

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self.cross_holdings)

    @cached_property
    def _slack(self) -> Floats:
        return rounding_slack(self.cross_holdings, self.equity_thresholds)

    @cached_property
    def _failure_line(self) -> Floats:
        return self.equity_thresholds - self._slack

    @cached_property
    def _precedence(self) -> Ints:
        """Who is served first among equal claims: by assets and name, never by position."""
        order = self._companies.alphabetical
        return order[np.argsort(-self.own_assets[order], kind="stable")]

    @cached_property
    def _baseline_total(self) -> float:
        """All market value before any event: what losses are measured from."""
        origin = self._origin or self
        return dot(origin.outside_shares, origin.baseline_equity)

    def _changed(self, **fields: Any) -> Economy:
        """A copy with other, already checked, arrays."""
        other = copy.copy(self)
        for key, member in vars(Economy).items():
            if isinstance(member, cached_property):
                vars(other).pop(key, None)
        vars(other).update(fields, _origin=self._origin or self)
        return other

    def _set_assets(self, prices: Any, equity: Any, cash: Any, *, shared: bool) -> None:
        self.cash = self._companies.values(0.0 if cash is None else cash, "cash")
        if not shared:
            _one_of(prices=prices, equity=equity)
        elif prices is None:
            raise InputError("asset_shares needs prices: one for each asset.")
        if prices is not None:
            self.prices = self._assets.values(prices, "prices")
        if equity is None:
            return
        self.baseline_equity = self._companies.values(equity, "equity")
        needed = assets_for(self.cross_holdings, self.baseline_equity)
        if shared:
            _one_of(equity=equity, cash=cash)
            self.cash = frozen(needed - self.asset_shares @ self.prices)
        else:
            self.prices = frozen(needed - self.cash)

    def _set_thresholds(self, market: Any, ratio: Any, equity: Any) -> None:
        _one_of(thresholds=market, threshold_ratio=ratio, equity_thresholds=equity)
        labels = self._companies
        if market is not None:
            self.thresholds = labels.values(market, "thresholds")
            mend = "Give threshold_ratio, or thresholds in equity terms."
            values = to_equity(self.thresholds, self.outside_shares, labels, "A threshold", mend)
        elif ratio is not None:
            values = labels.values(ratio, "threshold_ratio", least=0) * self.baseline_equity
            if (below := self.baseline_equity < values - 1e-9 * np.abs(values).max()).any():
                self._warnings.append(
                    f"Below threshold before any shock: {labels.listed(below, 3)}. A ratio above "
                    "1, or a ratio of a negative baseline, puts the threshold above the baseline."
                )
        else:
            values = labels.values(equity, "equity_thresholds")
        self.equity_thresholds = frozen(values)

    def _set_failure_costs(self, costs: Any, ratio: Any, basis: str) -> None:
        _one_of(failure_costs=costs, failure_cost_ratio=ratio)
        if basis not in ("market", "equity"):
            raise InputError(f"failure_cost_basis is {basis!r}. Give 'market' or 'equity'.")
        labels = self._companies
        if costs is not None:
            self.failure_costs = labels.values(costs, "failure_costs", least=0)
            return
        ratios = labels.values(ratio, "failure_cost_ratio", least=0)
        base = self.thresholds if basis == "market" else self.equity_thresholds
        self.failure_costs = frozen(ratios * np.maximum(base, 0))
        if basis == "market" and (owned := (self.outside_shares == 0) & (ratios > 0)).any():
            self._warnings.append(
                f"Failure costs nothing to {count(int(owned.sum()), 'wholly owned company')} "
                f"({labels.listed(owned, 3)}), whose market value is 0. "
                'Set failure_cost_basis = "equity".'
            )
        if (above := ratios > 1).any():
            self._warnings.append(
                f"The failure cost of {labels.listed(above, 3)} is larger than its threshold. "
                "A ratio is a fraction: 0.3 for 30%."
            )
        if (negative := (base < 0) & (ratios > 0)).any():
            self._warnings.append(
                f"Failure costs nothing to {labels.listed(negative, 3)}: the cost is a ratio of a "
                "negative threshold. Give failure costs as amounts."
            )


def debts_among(asset_shares: Matrix, prices: Floats) -> Floats:
    """What each company owes through assets with a negative value."""
    debts: Floats = asset_shares @ np.maximum(-prices, 0)
    return debts


def to_equity(market: Floats, outside: Floats, labels: Labels, what: str, mend: str) -> Floats:
    """`V = v / ĉ`, refused where `ĉ = 0`."""
    if (owned := outside == 0).any():
        raise InputError(
            f"{what} in market value has no meaning for {labels.listed(owned)}: a company that is "
            f"wholly owned inside the network has a market value of 0. {mend}"
        )
    return market / outside


def _one_of(**given: Any) -> None:
    if sum(value is not None for value in given.values()) != 1:
        raise InputError(f"Give exactly one of: {', '.join(given)}.")
