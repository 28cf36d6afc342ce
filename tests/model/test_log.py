"""What kinds of company do is in the log."""

import pickle

import numpy as np
import pytest

from cascade_abm import CascadeModel, Company, Economy
from cascade_abm.kinds import FireSeller


def unlinked(assets):
    size = len(assets)
    return Economy(None, prices=assets, thresholds=0.99 * assets, failure_costs=np.zeros(size))


def test_each_sort_of_deal_is_put_into_words():
    class Busy(Company):
        def step(self):
            if self.model.tick == 1:
                self.raise_capital(7)
                self.pay("{B}", 3)
                self.sell_holding("{B}", 0.1)
                self.buy_holding("C", 0.2)
                self.sell_assets(0.5)
                self.sell_asset("A", 0.25)
                self.buy_asset("A", 0.05)

    holdings = [[0, 0.5, 0], [0, 0, 0], [0, 0, 0]]
    economy = Economy(
        holdings, prices=[100, 200, 50], thresholds=0, failure_costs=0, names=["A", "{B}", "C"]
    )
    events = CascadeModel(economy, company_types={"A": Busy}).run(3).events
    assert set(events["tick"]) == {1}
    assert list(zip(events["kind"], events["message"], strict=True)) == [
        ("capital", "A raises 7 from outside investors."),
        ("payment", "A pays 3 to {B}."),
        ("sale", "A sells a holding of 10% in {B} for 20."),
        ("purchase", "A buys a holding of 20% in C for 10."),
        ("sale", "A sells assets for 50."),
        ("sale", "A sells 25% of A for 25."),
        ("purchase", "A buys 5% of A for 5."),
    ]


def test_the_lines_end_when_there_is_next_to_nothing_left_to_sell():
    model = CascadeModel(unlinked(np.array([100.0])), company_types=FireSeller.using(speed=0.5))
    assert model.run(100).events["tick"].max() == 28  # the last sale above a billionth is 2⁻²⁹


@pytest.mark.parametrize(("size", "every"), [(21, 1), (60, 2), (9000, 1), (9000, 2)])
def test_many_sellers_keep_the_largest_and_sum_the_rest(size, every):
    assets = np.random.default_rng(size).uniform(1, 100, size)
    economy = unlinked(assets)
    sellers = economy.names[::every]
    model = CascadeModel(economy, company_types=dict.fromkeys(sellers, FireSeller))
    result = model.run(3)
    first = result.events[result.events["tick"] == 0]
    largest = np.argsort(-assets[::every])[:20]
    assert list(first["company"][:20]) == [sellers[k] for k in largest]
    assert f"in {len(sellers) - 20:,} smaller deal" in first["message"].iloc[20]
    assert result.events["amount"].sum() == pytest.approx(model.state.cash.sum())
    assert len(pickle.dumps(result._log)) < 3000
