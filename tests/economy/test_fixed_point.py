"""Many draws solved together give what each gives alone."""

from dataclasses import dataclass

import numpy as np
import pytest
from sheets import VALUATIONS, random_sheets

from cascade_abm import Economy, InputError, networks
from cascade_abm._economy.equations import Equations
from cascade_abm._economy.equilibria import best
from cascade_abm._economy.fixed_point import fixed_point
from cascade_abm._facade import unwrap
from cascade_abm.valuations import Valuation


def best_of_each(books, assets):
    equations = Equations.of(books, assets)
    return equations.solvency(fixed_point(equations).equity)


def assert_as_alone(economy, assets):
    books = unwrap(economy)
    found = best_of_each(books, assets)
    creditors = books.claims.lost_by_creditors_of_each(found).sum(axis=1)
    for k, row in enumerate(assets):
        alone = best(books, row)
        assert np.array_equal(found.failed[k], alone.failed)
        assert found.equity[k] == pytest.approx(alone.equity, rel=1e-9, abs=1e-8)
        assert creditors[k] == pytest.approx(alone.lost_by_creditors, abs=1e-8)
    return found


def shocked(rng, economy, draws, volatility):
    return economy.own_assets * rng.lognormal(0, volatility, (draws, len(economy.names)))


@pytest.mark.parametrize("rule", VALUATIONS)
def test_balance_sheets(rule):
    rng = np.random.default_rng(1)
    for _ in range(12):
        economy = random_sheets(rng, rule, most=7).economy()
        assert_as_alone(economy, shocked(rng, economy, 8, 0.15))


@pytest.mark.parametrize(("size", "integration"), [(30, 0.5), (30, 0.995), (320, 0.5), (320, 0.99)])
@pytest.mark.parametrize("limited", [False, True])
def test_holdings(size, integration, limited):
    rng = np.random.default_rng(2)
    holdings = networks.elliott_golub_jackson(size, 4, integration, rng=rng)
    economy = Economy(
        holdings,
        rng.uniform(50, 150, size),
        threshold_ratio=0.9,
        failure_costs=20,
        limited_liability=limited,
    )
    assets = shocked(rng, economy, 6, 0.1) * np.linspace(0.8, 1.3, 6)[:, None]
    failures = assert_as_alone(economy, assets).failed.sum(axis=1)
    assert failures.min() == 0 < failures.max()


@dataclass(frozen=True, kw_only=True)
class OneByOne(Valuation):
    sign: float = 1.0

    def value(self, debtors):
        pairs = zip(debtors.equity.tolist(), debtors.liabilities.tolist(), strict=True)
        return np.array([0.5 + 0.5 * np.tanh(self.sign * v / owed) for v, owed in pairs])


def test_a_users_valuation_gets_plain_vectors():
    def banks(valuation):
        loans = [[0, 5, 3], [4, 0, 2], [1, 6, 0]]
        return Economy(equity=[3, 4, 5], liabilities=30, loans=loans, valuation=valuation)

    assets = shocked(np.random.default_rng(3), banks(OneByOne()), 5, 0.1)
    assert_as_alone(banks(OneByOne()), assets)
    with pytest.raises(InputError, match="never be worth less"):
        best_of_each(unwrap(banks(OneByOne(sign=-1))), assets)
