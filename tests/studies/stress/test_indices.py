"""The static indices of contagion and vulnerability, against a solve for each shock."""

import numpy as np
import pytest
from sampling import quick_only

from cascade_abm import Economy, equilibrium, networks, plots, stress, valuations

pytestmark = pytest.mark.filterwarnings("ignore::cascade_abm.CascadeWarning")
VALUATIONS = [
    valuations.EisenbergNoe(recovery=0.3),
    valuations.Furfine(recovery=0.2),
    valuations.RogersVeraart(asset_recovery=0.8, claim_recovery=0.7),
    valuations.DebtRank(),
]


def arguments(seed, size):
    """In turn the linear model, limited liability, and debts. Some are wiped out, or were."""
    rng = np.random.default_rng(seed)
    holdings = networks.elliott_golub_jackson(
        size, rng.uniform(1, 4), rng.uniform(0.3, 0.9), rng=rng
    )
    prices = rng.lognormal(3, 1, size)
    if seed % 3 < 2:
        limits = {
            "threshold_ratio": rng.uniform(0.3, 1.005, size),
            "limited_liability": seed % 3 == 1,
        }
        costs = rng.uniform(0, rng.choice([0.5, 4]), size) * prices
        return {"cross_holdings": holdings, "prices": prices, "failure_costs": costs, **limits}
    loans = (rng.random((size, size)) < 3 / size) * rng.random((size, size)) * prices / 4
    np.fill_diagonal(loans, 0)
    owed = loans.sum(axis=0) + 0.6 * prices
    debts = {"loans": loans, "liabilities": owed, "valuation": VALUATIONS[seed // 3 % 4]}
    return {"cross_holdings": holdings * (seed % 2), "prices": prices, **debts}


@pytest.mark.parametrize("shock", ["companies", "assets"])
@pytest.mark.parametrize("size", [8, pytest.param(130, marks=pytest.mark.slow)])
@pytest.mark.parametrize("seed", quick_only(range(6), 0, 1, 2))
def test_against_a_solve_for_each_shock(seed, size, shock):
    given = arguments(seed, size)
    economy = Economy(**given)
    given = given | {"threshold_ratio": None, "equity_thresholds": economy.equity_thresholds}
    if economy.valuation is VALUATIONS[3]:
        shock = "companies"  # with other prices, a new economy would have another baseline
    before, parts = equilibrium(economy).equity, np.full((size, size), np.nan)
    for s in range(size):
        change = {"forced_failures": [s]}
        if shock == "assets":
            change = {"prices": given["prices"] * np.where(np.arange(size) == s, 0.2, 1)}
        after = equilibrium(Economy(**given | change)).equity
        counted = (before > 0) & ((np.arange(size) != s) | (shock == "assets"))
        parts[s, counted] = np.clip(1 - after[counted] / before[counted], 0, 1)
    test, names = stress(economy, shock, loss=0.8), list(economy.names)
    contagion = np.nansum(parts * before, axis=1) / (~np.isnan(parts) @ before)
    error = 1e-3 if size > 100 else 1e-6
    found = test.shocks.set_index("name")["contagion_index"][names]
    assert np.allclose(found, contagion, rtol=0, atol=error)
    found = test.companies.set_index("name")["vulnerability_index"][names]
    assert np.allclose(found[before > 0], np.nanmean(parts[:, before > 0], axis=0), 0, error)
    assert found[before <= 0].isna().all()


def test_worked_by_hand():
    """Mill pays nothing on 6, which is 60% of the bank's equity and 6/15 of the others'."""
    loans = [[0, 6, 0], [0, 0, 0], [0, 0, 0]]
    test = stress(
        Economy(names=["Bank", "Mill", "Farm"], equity=[10, 3, 5], liabilities=50, loans=loans)
    )
    assert test.shocks.set_index("name")["contagion_index"].to_dict() == pytest.approx(
        {"Mill": 0.4, "Bank": 0, "Farm": 0}
    )
    assert test.companies.set_index("name")["vulnerability_index"]["Bank"] == pytest.approx(0.3)
    points = plots.stress_indices(test).collections[0].get_offsets().tolist()
    assert np.allclose(sorted(points), [[0, 0], [0, 0.4], [0.3, 0]])
