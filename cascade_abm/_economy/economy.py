"""The companies, their holdings and their assets, before anything moves."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy import sparse

from .. import _tolerances as tolerances
from .._errors import CascadeWarning, InputError
from .._facade import Facade, unwrap
from .._text import count
from .arrays import Floats, Mask, Matrix, frozen
from .capital import with_capital_ratio
from .claims import Claims
from .debt_inputs import with_book_values, with_debts, with_recovery
from .labels import Labels
from .matrices import read_asset_shares, read_cross_holdings, read_loans
from .sheets import BalanceSheets, to_equity
from .valuations import Valuation


class Economy(Facade[BalanceSheets]):
    """Companies that hold shares in each other and in primitive assets. It never changes.

    Amounts may be in any one unit. Arrays are read-only, and in the order of `names`.

    A value per company or asset may be one number, a sequence in order, or a mapping or pandas
    Series matched by name. Give one of `thresholds`, `threshold_ratio`, `equity_thresholds` and
    `capital_ratio`, and one of `failure_costs` and `failure_cost_ratio`. With liabilities or loans
    they may be left out, and are then 0: failure is insolvency.

    Args:
        cross_holdings: `C`, where `C[i, j]` is the fraction of company j that company i holds.
            An array, a SciPy sparse matrix, a DataFrame whose rows are the holders, or a NetworkX
            DiGraph with edges from holder to held that carry a `share` or a `weight`. `None`
            for no holdings.
        prices: `p`, the value of each asset.
        thresholds: `v̲`, the market value below which a company fails.
        failure_costs: `β`, the equity value that a company loses while it is failed.
        asset_shares: `D`, the fraction of each asset that each company holds. By default each
            company owns one asset, named after it.
        names: The companies' names. By default the input's labels, or "0", "1", …
        asset_names: The assets' names.
        equity: `V` at the baseline, in place of `prices`: then `Dp` is what sustains it. With
            `asset_shares` and `prices`, what they leave unexplained becomes `cash`.
        cash: Value held beside the assets, which no price moves.
        threshold_ratio: Thresholds as a fraction of the baseline, `V̲ = ratio · V*`.
        equity_thresholds: `V̲ = v̲ / ĉ`, which wholly owned companies have too.
        failure_cost_ratio: Failure costs as a fraction of the threshold.
        failure_cost_basis: Whether that threshold is `v̲` ("market") or `V̲` ("equity").
        forced_failures: Companies that fail whatever their value. They pay their failure cost.
            With liabilities or loans their shares are worthless too, and they pay at most
            `recovery` on their debts.
        liabilities: `L`, all that each company owes, inside the network and out.
        loans: `A`, where `loans[i, j]` is what company j owes company i. In any form that
            `cross_holdings` takes; a graph's edges run from lender to borrower, with an `amount`.
        valuation: What debts are worth: "eisenberg-noe" (the default), "furfine", "debtrank", or
            an instance of a class in `cascade_abm.valuations`.
        limited_liability: Whether shares are never worth less than 0. By default they are not
            with liabilities or loans, and can be without, as in the paper.
        recovery: The most that each company pays on its debts when it is forced to fail, from 0
            to 1; under "furfine", what it pays whenever it has failed. By default the valuation's.
        capital_ratio: `κ`: a company fails when its equity is below this fraction of its total
            assets, `V + L`. So its threshold is `κ·L/(1 − κ)`, and follows its liabilities.
        risk_weighted_assets: `R`, if the capital ratio is of these. The threshold is then `κ·R`,
            and stays so.

    Raises:
        InputError: If the shapes or names do not agree, a value is out of range, more than the
            whole of a company is held, or rival arguments are both given.

    Example:
        >>> from cascade_abm import Economy
        >>> economy = Economy([[0, 0.5], [0, 0]], prices=[10, 40], thresholds=15, failure_costs=5)
        >>> economy.baseline_equity.tolist(), economy.baseline_market_values.tolist()
        ([30.0, 40.0], [30.0, 20.0])
    """

    def __init__(
        self,
        cross_holdings: Any = None,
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
        liabilities: Any = None,
        loans: Any = None,
        valuation: str | Valuation | None = None,
        limited_liability: bool | None = None,
        recovery: Any = None,
        capital_ratio: Any = None,
        risk_weighted_assets: Any = None,
    ) -> None:
        companies = names if names is None or isinstance(names, Labels) else Labels(names)
        if cross_holdings is None:
            if loans is not None:
                loans, companies = read_loans(loans, companies)
            elif companies is None:
                companies = _named_by(equity, liabilities, prices if asset_shares is None else None)
            cross_holdings = sparse.csr_array((len(companies), len(companies)))
        matrix, companies, outside = read_cross_holdings(cross_holdings, companies)
        shares, assets = read_asset_shares(asset_shares, companies, asset_names)
        unset = np.empty(0)
        sheets = BalanceSheets(
            companies=companies,
            assets=assets,
            claims=Claims(matrix, outside),
            asset_shares=shares,
            prices=unset,
            cash=unset,
            equity_thresholds=unset,
            failure_costs=unset,
            forced_failures=frozen(companies.mask(forced_failures)),
        )
        sheets = with_debts(sheets, liabilities, loans, valuation, limited_liability)
        if recovery is not None:
            sheets = with_recovery(sheets, recovery)
        sheets = _with_assets(sheets, prices, equity, cash, shared=asset_shares is not None)
        rivals = (thresholds, threshold_ratio, equity_thresholds, capital_ratio)
        if sheets.claims.debts is not None:
            sheets = with_book_values(sheets)
            if all(given is None for given in rivals):
                equity_thresholds = 0
            if failure_costs is None and failure_cost_ratio is None:
                failure_costs = 0
        _one_of(
            thresholds=thresholds,
            threshold_ratio=threshold_ratio,
            equity_thresholds=equity_thresholds,
            capital_ratio=capital_ratio,
        )
        if capital_ratio is not None:
            sheets = with_capital_ratio(sheets, capital_ratio, risk_weighted_assets)
        elif risk_weighted_assets is not None:
            raise InputError("risk_weighted_assets are what a capital_ratio is of. Give that too.")
        else:
            sheets = _with_thresholds(sheets, thresholds, threshold_ratio, equity_thresholds)
        self._inner = _with_costs(sheets, failure_costs, failure_cost_ratio, failure_cost_basis)
        for message in self._inner.warnings:
            warnings.warn(message, CascadeWarning, stacklevel=2)

    def __repr__(self) -> str:
        return f"<Economy: {self._inner.size_in_words}>"

    @property
    def names(self) -> tuple[str, ...]:
        """The companies' names, in the order of every array that has an entry for each."""
        return self._inner.names

    @property
    def asset_names(self) -> tuple[str, ...]:
        """The assets' names, in the order of `prices`."""
        return self._inner.asset_names

    @property
    def cross_holdings(self) -> Matrix:
        """`C`, sparse, companies × companies: `C[i, j]` is the fraction of j that i holds."""
        return self._inner.cross_holdings

    @property
    def asset_shares(self) -> Matrix:
        """`D`, sparse, companies × assets: `D[i, h]` is the fraction of asset h that i holds."""
        return self._inner.asset_shares

    @property
    def outside_shares(self) -> Floats:
        """`ĉ`: the fraction of each company that is held outside the network."""
        return self._inner.outside_shares

    @property
    def prices(self) -> Floats:
        """`p`: the value of the whole of each asset, an amount."""
        return self._inner.prices

    @property
    def cash(self) -> Floats:
        """The amount of each company's own assets that no price moves."""
        return self._inner.cash

    @property
    def own_assets(self) -> Floats:
        """`Dp` and cash: the amount that each company owns outside the network."""
        return self._inner.own_assets

    @property
    def thresholds(self) -> Floats:
        """`v̲ = ĉ·V̲`: the market value below which each company fails, an amount."""
        return self._inner.thresholds

    @property
    def equity_thresholds(self) -> Floats:
        """`V̲`: the equity below which each company fails, an amount."""
        return self._inner.equity_thresholds

    @property
    def failure_costs(self) -> Floats:
        """`β`: the amount of equity that each company loses while it is failed."""
        return self._inner.failure_costs

    @property
    def forced_failures(self) -> Mask:
        """Whether each company fails whatever its value."""
        return self._inner.forced_failures

    @property
    def liabilities(self) -> Floats:
        """`L`: the amount that each company owes, inside the network and out."""
        return self._inner.liabilities

    @property
    def loans(self) -> Matrix:
        """`A`, sparse, companies × companies: `A[i, j]` is the amount that j owes i."""
        return self._inner.loans

    @property
    def valuation(self) -> Valuation | None:
        """The rule for what debts are worth, or `None` with no liabilities or loans."""
        return self._inner.valuation

    @property
    def recovery(self) -> Floats | None:
        """Each company's recovery rate, from 0 to 1, or `None` with no liabilities or loans."""
        return self._inner.recovery

    @property
    def limited_liability(self) -> bool:
        """Whether shares are never worth less than 0."""
        return self._inner.claims.limited_liability

    @property
    def baseline_equity(self) -> Floats:
        """`V*`: each company's equity with nobody failed and loans at face value, an amount."""
        return self._inner.baseline_equity

    @property
    def baseline_market_values(self) -> Floats:
        """`v* = ĉ·V*`: each company's market value at the baseline, an amount."""
        return self._inner.baseline_market_values


def sheets_of(economy: Economy) -> BalanceSheets:
    """For an argument that a user gave."""
    if not isinstance(economy, Economy):
        fix = "Give an Economy."
        if hasattr(economy, "economy_after_events"):
            fix = "Give its economy, or its economy_after_events."
        raise InputError(f"economy is a {type(economy).__name__}. {fix}")
    return unwrap(economy)


def _named_by(*given: Any) -> Labels:
    """With no matrix and no names, the companies are those of the first values that list them."""
    for values in given:
        if hasattr(values, "keys"):
            return Labels(values.keys())
        if np.ndim(values) == 1:
            return Labels(range(len(values)))
    raise InputError("Nothing says who the companies are. Give cross_holdings, loans or names.")


def _with_assets(
    sheets: BalanceSheets, prices: Any, equity: Any, cash: Any, *, shared: bool
) -> BalanceSheets:
    if not shared:
        _one_of(prices=prices, equity=equity)
    elif prices is None:
        raise InputError("asset_shares needs prices: one for each asset.")
    sheets = replace(sheets, cash=sheets.companies.values(0.0 if cash is None else cash, "cash"))
    if prices is not None:
        sheets = replace(sheets, prices=sheets.assets.values(prices, "prices"))
    if equity is None:
        return sheets
    sheets = replace(sheets, known_equity=sheets.companies.values(equity, "equity"))
    needed = sheets.claims.assets_for(sheets.baseline_equity)
    if not shared:
        net_worth_only = cash is None and sheets.claims.debts is None
        return replace(sheets, prices=frozen(needed - sheets.cash), net_worth_only=net_worth_only)
    _one_of(equity=equity, cash=cash)
    return replace(sheets, cash=frozen(needed - sheets.asset_shares @ sheets.prices))


def _with_thresholds(sheets: BalanceSheets, market: Any, ratio: Any, equity: Any) -> BalanceSheets:
    labels = sheets.companies
    if market is not None:
        given = labels.values(market, "thresholds")
        fix = "Give threshold_ratio, or thresholds in equity terms."
        values = to_equity(given, sheets.outside_shares, labels, "A threshold", fix)
        return replace(sheets, equity_thresholds=frozen(values), known_thresholds=given)
    if ratio is None:
        return replace(sheets, equity_thresholds=labels.values(equity, "equity_thresholds"))
    ratios, baseline = labels.values(ratio, "threshold_ratio", least=0), sheets.baseline_equity
    values = frozen(ratios * baseline)
    sheets = replace(sheets, equity_thresholds=values, known_equity=baseline)
    if (below := baseline < values - tolerances.NOISE * np.abs(values).max()).any():
        sheets = sheets.warned(
            f"Below threshold before any shock: {labels.listed(below, 3)}. A ratio above 1, or a "
            "ratio of a negative baseline, puts the threshold above the baseline.",
        )
    return sheets


def _with_costs(sheets: BalanceSheets, costs: Any, ratio: Any, basis: str) -> BalanceSheets:
    _one_of(failure_costs=costs, failure_cost_ratio=ratio)
    if basis not in ("market", "equity"):
        raise InputError(f"failure_cost_basis is {basis!r}. Give 'market' or 'equity'.")
    labels = sheets.companies
    if costs is not None:
        return replace(sheets, failure_costs=labels.values(costs, "failure_costs", least=0))
    ratios = labels.values(ratio, "failure_cost_ratio", least=0)
    base = sheets.thresholds if basis == "market" else sheets.equity_thresholds
    sheets = replace(sheets, failure_costs=frozen(ratios * np.maximum(base, 0)))
    if basis == "market" and (owned := (sheets.outside_shares == 0) & (ratios > 0)).any():
        sheets = sheets.warned(
            f"Failure costs nothing to {count(int(owned.sum()), 'wholly owned company')} "
            f"({labels.listed(owned, 3)}), whose market value is 0. "
            'Set failure_cost_basis = "equity".',
        )
    if ratios.any() and not sheets.equity_thresholds.any():
        sheets = sheets.warned(
            "Failure costs nothing: the cost is a ratio of the threshold, which is 0. Give failure "
            "costs as amounts."
        )
    if (above := ratios > 1).any():
        sheets = sheets.warned(
            f"The failure cost of {labels.listed(above, 3)} is larger than its threshold. "
            "A ratio is a fraction: 0.3 for 30%.",
        )
    if (negative := (base < 0) & (ratios > 0)).any():
        sheets = sheets.warned(
            f"Failure costs nothing to {labels.listed(negative, 3)}: the cost is a ratio of a "
            "negative threshold. Give failure costs as amounts.",
        )
    return sheets


def _one_of(**given: Any) -> None:
    if sum(value is not None for value in given.values()) != 1:
        raise InputError(f"Give exactly one of: {', '.join(given)}.")
