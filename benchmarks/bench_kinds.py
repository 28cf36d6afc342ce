"""What behaviour of their own adds to a tick, at 100,000 companies."""

import numpy as np
from harness import at_most, large_economy, moving_model, side_by_side, steps
from scipy import sparse

from cascade_abm import Company
from cascade_abm.kinds import FireSeller
from cascade_abm.markets import Cash

SIZE = 100_000


class Cautious(Company):
    """Reads its state and acts, every tick."""

    def step(self):
        if self.market_value < 2 * self.threshold:
            self.raise_capital(1e-5 * self.threshold)


def main():
    # Each company owns parts of three of 1,000 shared assets.
    rng = np.random.default_rng(1)
    where = np.repeat(np.arange(SIZE), 3), rng.integers(1000, size=3 * SIZE)
    amounts = sparse.csr_array((rng.uniform(20, 50, 3 * SIZE), where))
    prices = amounts.sum(axis=0)
    economy = large_economy(
        SIZE, prices=prices, asset_shares=amounts @ sparse.diags_array(1 / prices)
    )
    plain = moving_model(economy)
    cautious = moving_model(economy, company_types=dict.fromkeys(economy.names[::1000], Cautious))
    sellers = moving_model(
        economy, company_types=FireSeller.using(trigger=2), market=Cash(price_impact=0.05)
    )
    base, few, everyone = (
        side_by_side(*(steps(m, 30) for m in (plain, cautious, sellers)), rounds=9) / 30
    )
    assert np.count_nonzero(cautious.state.cash) == 100
    assert np.count_nonzero(sellers.state.cash) == SIZE
    at_most("A tick with 100 companies that each act; a plain tick", few, base, 1.5)
    at_most("A tick with 100,000 fire sellers, all selling; a plain tick", everyone, base, 4)
