"""The economy that a scenario describes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._economy import networks
from .._economy.arrays import Floats, Matrix, canonical, stream
from .._economy.books import to_equity
from .._economy.claims import Claims
from .._economy.economy import Economy
from .._economy.labels import Labels
from .._economy.linear import Solver
from .._economy.ownership import outside_shares
from .._errors import InputError
from .._face import faced, inner
from .._text import listing
from . import schema
from .inputs import Inputs

_ARGUMENTS = {
    "threshold": "thresholds",
    "threshold_ratio": "threshold_ratio",
    "equity_threshold": "equity_thresholds",
    "failure_cost": "failure_costs",
    "failure_cost_ratio": "failure_cost_ratio",
}


def build_economy(spec: schema.Spec, inputs: Inputs) -> Economy:
    given = {
        key: inputs.values(value, f"companies.{key}", spec.seed)
        for key, value in spec.companies.values().items()
    }
    matrix = _cross_holdings(spec, inputs)
    arguments: dict[str, Any] = {
        name: np.nan_to_num(given[key]) for key, name in _ARGUMENTS.items() if key in given
    }
    economy = Economy(
        matrix,
        names=inputs.names,
        failure_cost_basis=spec.companies.failure_cost_basis,
        **arguments,
        **_assets(given, matrix, inputs),
    )
    groups = None if inputs.groups is None else tuple(inputs.groups)
    return faced(Economy, replace(inner(economy), unit=spec.unit or "", groups=groups))


def initial_values(spec: schema.Spec, inputs: Inputs, economy: Economy) -> Floats | None:
    if spec.companies.initial_value is None:
        return None
    values = inputs.values(spec.companies.initial_value, "companies.initial_value", spec.seed)
    return np.where(np.isnan(values), economy.baseline_market_values, values)


def _cross_holdings(spec: schema.Spec, inputs: Inputs) -> Matrix:
    keys, size = spec.network, len(inputs.names)
    if inputs.holdings is not None:
        if keys.integration is not None and keys.integration < 1:
            return networks.integrated(inputs.holdings, keys.integration)
        return inputs.holdings
    if keys.generator is None:
        return sparse.csr_array((size, size))
    needs, takes = schema.GENERATORS[keys.generator]
    arguments = {key: getattr(keys, key) for key in keys.given(*needs, *takes)}
    generate = getattr(networks, keys.generator.replace("-", "_"))
    try:
        matrix = generate(size, **arguments, rng=stream(spec.seed, "network"))
    except InputError as error:
        raise InputError(f"network: {error}") from None
    if keys.share is not None and (least := outside_shares(matrix).min()) < 0:
        raise InputError(
            f"With network.share = {keys.share:g}, a company in this draw is held above 100%. "
            f"Give a share below {keys.share / (1 - least):.3g}, or network.integration."
        )
    return matrix


def _assets(given: dict[str, Floats], matrix: Matrix, inputs: Inputs) -> dict[str, Any]:
    """Shared assets, and one of its own for each company: as given, or what its equity implies."""
    shared, equity = inputs.assets, given.get("equity")
    in_shared = shared.shares @ shared.prices if shared else np.zeros(len(inputs.names))
    if "market_value" in given:
        what, mend = "companies.market_value", "Give companies.equity."
        equity = to_equity(
            given["market_value"], outside_shares(matrix), Labels(inputs.names), what, mend
        )
    own = np.nan_to_num(given["assets"]) if "assets" in given else None
    if equity is not None:
        unknown = np.isnan(equity)
        if unknown.any():  # those have no assets of their own, and are worth what they hold
            rows = canonical(sparse.diags_array(unknown.astype(float)) @ matrix)
            equity = Solver(rows).solve(np.where(unknown, in_shared, equity))[0]
        if shared is None:
            return {"equity": equity}
        own = Claims(matrix, outside_shares(matrix)).assets_for(equity) - in_shared
    if shared is None:
        return {"prices": own}
    if own is None:
        return {"prices": shared.prices, "asset_shares": shared.shares, "asset_names": shared.names}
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
    }
