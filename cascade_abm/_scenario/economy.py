"""The economy that a scenario describes."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .. import _tolerances as tolerances
from .._economy import networks
from .._economy.arrays import Floats, Matrix, canonical_csr, column_sums, random_stream
from .._economy.caveats import Caveat
from .._economy.claims import Claims
from .._economy.debts import Debts
from .._economy.economy import Economy
from .._economy.labels import Labels
from .._economy.linear import Solver
from .._economy.ownership import outside_shares
from .._economy.sheets import BalanceSheets, to_equity
from .._economy.valuations import Valuation
from .._errors import CascadeWarning, InputError
from .._facade import unwrap, wrap
from .._tables.findings import warnings_of
from .._text import listing
from . import schema
from .generators import GENERATORS
from .headings import mismatches
from .inputs import EQUITY, Inputs

_ARGUMENTS = {
    "threshold": "thresholds",
    "threshold_ratio": "threshold_ratio",
    "equity_threshold": "equity_thresholds",
    "capital_ratio": "capital_ratio",
    "risk_weighted_assets": "risk_weighted_assets",
    "failure_cost": "failure_costs",
    "failure_cost_ratio": "failure_cost_ratio",
    "recovery": "recovery",
}


def build_economy(spec: schema.Spec, inputs: Inputs, valuation: Valuation | None) -> Economy:
    """Make the economy from the scenario's keys, its tables, and what is drawn with its seed."""
    given = {
        key: inputs.values(value, f"companies.{key}", spec.seed)
        for key, value in spec.companies.values().items()
        if key not in (*schema.LIABILITY_KEYS, "total_assets")  # they are in the inputs
    }
    if EQUITY in inputs.numbers:
        given["equity"] = inputs.numbers[EQUITY]
    matrix = _cross_holdings(spec, inputs)
    inputs = inputs.with_loans_drawn(spec.seed)
    if spec.companies.derive_liabilities:
        inputs = replace(inputs, liabilities=_derived_liabilities(given, matrix, inputs))
    arguments: dict[str, Any] = {
        name: np.nan_to_num(given[key]) for key, name in _ARGUMENTS.items() if key in given
    }
    economy = Economy(
        matrix,
        names=Labels(inputs.names, spec.company_noun),
        failure_cost_basis=spec.companies.failure_cost_basis,
        liabilities=inputs.liabilities,
        loans=inputs.loans,
        valuation=valuation,
        limited_liability=spec.limited_liability,
        **arguments,
        **_asset_arguments(given, partial(_claims, spec, inputs, matrix), inputs),
    )
    groups = None if inputs.groups is None else tuple(inputs.groups)
    sheets = replace(unwrap(economy), unit=spec.unit or "", groups=groups)
    if "cash" in given and "assets" not in given and inputs.assets is None:
        sheets = replace(sheets, net_worth_only=sheets.claims.debts is None)
    # These were raised when the tables were read. Here they go with every result.
    for message in warnings_of(f for f in inputs.findings if f.level == "warning"):
        sheets = sheets.warned(message)
    for message in (
        *(inputs.estimate.warnings if inputs.estimate else ()),
        *mismatches(spec, sheets),
        *_excess_cash(spec, sheets),
        *_unlisted_assets(spec, sheets),
        *_equity_left_to_chance(spec),
        *_placeholder_shock(spec),
    ):
        warnings.warn(message, CascadeWarning, stacklevel=2)
        sheets = sheets.warned(message)
    return wrap(Economy, sheets)


def _derived_liabilities(given: dict[str, Floats], matrix: Matrix, inputs: Inputs) -> Floats:
    """Each company's listed assets less its equity, and at least what it has borrowed.

    Listed are its shared assets, cash, loans and holdings. A company whose equity is unknown
    owes only its loans.
    """
    assert inputs.assets is not None
    equity = given["equity"]
    listed = inputs.assets.shares @ inputs.assets.prices + matrix @ np.fmax(equity, 0)
    listed += np.nan_to_num(given.get("cash", 0.0))
    loans = sparse.csr_array(matrix.shape) if inputs.loans is None else inputs.loans
    owed: Floats = np.fmax(listed + column_sums(loans.T) - equity, column_sums(loans))
    return owed


def _unlisted_assets(spec: schema.Spec, sheets: BalanceSheets) -> list[str]:
    """A warning if liabilities are derived from assets that are plainly not all there are."""
    if not spec.companies.derive_liabilities:
        return []
    own = sheets.prices[: len(sheets.names)]
    short = own > tolerances.PUBLISHED * np.abs(sheets.baseline_equity)
    if not short.any():
        return []
    return [
        f"The listed assets of {sheets.companies.listed(short, 3)} do not cover equity and loans, "
        "so some are missing and derive_liabilities understates leverage. Give "
        "companies.liabilities or companies.total_assets."
    ]


def _equity_left_to_chance(spec: schema.Spec) -> list[str]:
    """A warning if equity follows from loans that are drawn. One draw may not show the harm."""
    keys = spec.companies
    if spec.loans is None or not spec.loans.is_drawn or keys.given("equity", "market_value"):
        return []
    if keys.total_assets is not None and keys.liabilities is not None:
        return []
    return [
        "Equity follows from the loans that each seed draws, so in some draws a company may be "
        "insolvent before any shock. To hold it fixed, give companies.equity."
    ]


def _placeholder_shock(spec: schema.Spec) -> list[str]:
    """A warning while a price event still has the factor that `init` wrote."""
    factor = spec.placeholder_factor
    return [
        Caveat(
            f"The scenario's shock is still the placeholder of its draft (factor = {factor:g}), "
            f"and comes from no data. Set events.{k}.factor to the shock that you mean, or remove "
            "placeholder_factor if it is this one."
        ).about("placeholder")
        for k, event in enumerate(spec.events)
        if isinstance(event, schema.PriceKeys) and factor is not None and event.factor == factor
    ]


def _excess_cash(spec: schema.Spec, sheets: BalanceSheets) -> list[str]:
    """A warning if cash leaves a company's own asset negative. Total assets are checked apart."""
    keys, size = spec.companies, len(sheets.names)
    if keys.cash is None or keys.total_assets is not None:
        return []
    if sheets.asset_names[:size] != sheets.names:
        return []
    excess = (sheets.prices[:size] < -tolerances.PUBLISHED * sheets.cash) & (sheets.cash > 0)
    if not excess.any():
        return []
    return [
        f"The cash of {sheets.companies.listed(excess, 3)} is more than the assets that it is part "
        "of, so the excess counts as a debt that no price moves. Check companies.cash."
    ]


def initial_values(spec: schema.Spec, inputs: Inputs, economy: Economy) -> Floats | None:
    """The market values at tick 0, if the scenario gives any. The rest are at the baseline."""
    if spec.companies.initial_value is None:
        return None
    values = inputs.values(spec.companies.initial_value, "companies.initial_value", spec.seed)
    return np.where(np.isnan(values), economy.baseline_market_values, values)


def _cross_holdings(spec: schema.Spec, inputs: Inputs) -> Matrix:
    """The n × n shares: from the table, from a generator, or none."""
    keys, size = spec.network, len(inputs.names)
    if inputs.holdings is not None:
        if keys.integration is not None and keys.integration < 1:
            return networks.integrated(inputs.holdings, keys.integration)
        return inputs.holdings
    if keys.generator is None:
        return sparse.csr_array((size, size))
    weights = {key: getattr(keys, key) for key in keys.given("share", "integration")}
    matrix = generated(keys, "network", size, spec.seed, weights)
    if keys.share is not None and (least := outside_shares(matrix).min()) < 0:
        raise InputError(
            f"With network.share = {keys.share:g}, a company in this draw is held above 100%. "
            f"Give a share below {keys.share / (1 - least):.3g}, or network.integration."
        )
    return matrix


def generated(
    keys: schema.LinkKeys, section: str, size: int, seed: int, weights: dict[str, float]
) -> Matrix:
    """The links of a section's generator, from that section's own random stream.

    `weights` has the `share` or the `integration` that gives them their sizes.
    """
    assert keys.generator is not None
    generator = GENERATORS[keys.generator]
    arguments = {key: getattr(keys, key) for key in keys.given(*generator.keys)}
    try:
        return generator.generate(size, arguments | weights, random_stream(seed, section))
    except InputError as error:
        raise InputError(f"{section}: {error}") from None


def _claims(spec: schema.Spec, inputs: Inputs, matrix: Matrix) -> Claims:
    """The holdings and debts at book values, for which no valuation is needed."""
    debts = None
    if inputs.loans is not None or inputs.liabilities is not None:
        loans = sparse.csr_array(matrix.shape) if inputs.loans is None else inputs.loans
        owed = column_sums(loans) if inputs.liabilities is None else inputs.liabilities
        debts = Debts(loans, owed, Valuation(), baseline_equity=np.empty(0))
    limited = debts is not None if spec.limited_liability is None else spec.limited_liability
    return Claims(matrix, outside_shares(matrix), debts, limited)


def _with_unknown_equity(equity: Floats, in_shared: Floats, claims: Claims) -> Floats:
    """Fill in equity that is NaN, by solving for the value of what those companies hold.

    Such a company has no assets of its own. If it owes more than it has lent, it has just enough of
    them to cover that. `in_shared` is the value of each company's shared assets.
    """
    unknown = np.isnan(equity)
    rows = canonical_csr(sparse.diags_array(unknown.astype(float)) @ claims.cross_holdings)
    held = np.maximum(equity, 0) if claims.limited_liability else equity
    outside = np.maximum(in_shared + claims.net_lending(), 0) if claims.debts else in_shared
    return np.where(unknown, Solver(rows).solve(np.where(unknown, outside, held))[0], equity)


def _asset_arguments(
    given: dict[str, Floats], claims: Callable[[], Claims], inputs: Inputs
) -> dict[str, Any]:
    """The arguments of `Economy` that describe the assets.

    They are the shared assets, cash, and for each company an asset of its own: what is left of its
    assets as given, or as its equity implies. The `claims` take a pass over the network, so they
    are made only where they are needed.
    """
    shared, equity = inputs.assets, given.get("equity")
    cash = np.nan_to_num(given["cash"]) if "cash" in given else None
    in_shared = shared.shares @ shared.prices if shared else np.zeros(len(inputs.names))
    if "market_value" in given:
        what, fix = "companies.market_value", "Give companies.equity."
        equity = to_equity(
            given["market_value"], claims().outside_shares, Labels(inputs.names), what, fix
        )
    own = np.nan_to_num(given["assets"]) if "assets" in given else None
    if equity is not None:
        if np.isnan(equity).any():
            equity = _with_unknown_equity(equity, in_shared, claims())
        if shared is None:
            return {"equity": equity, "cash": cash}
        own = claims().assets_for(equity) - in_shared
    if own is not None and cash is not None:
        own = own - cash
    if shared is None:
        return {"prices": own, "cash": cash}
    if own is None:
        listed = {"asset_shares": shared.shares, "asset_names": shared.names}
        return {"prices": shared.prices, "cash": cash, **listed}
    if clash := sorted(set(shared.names) & set(inputs.names)):
        raise InputError(
            f"{listing(clash)} is both a shared asset and a company, whose own asset bears its "
            "name. Rename the asset."
        )
    return {
        "prices": np.concatenate([own, shared.prices]),
        "asset_shares": sparse.hstack([sparse.eye_array(len(own)), shared.shares]),
        "asset_names": inputs.names + shared.names,
        "equity": equity,
        "cash": cash if equity is None else None,  # equity leaves no freedom for it
    }
