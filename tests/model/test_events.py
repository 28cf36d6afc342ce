from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import pair

from cascade_abm import CascadeModel, Economy, InputError
from cascade_abm.events import (
    CashInjection,
    Event,
    ForcedFailure,
    HoldingChange,
    PriceChange,
    PriceShock,
    ThresholdChange,
    price_path,
)


def equity(events, ticks, name="B"):
    result = CascadeModel(pair(threshold_ratio=0.1), events=events).run(ticks)
    return result.series("equity")[name].tolist()


def test_events_of_one_tick_fire_in_order():
    assert equity([PriceChange(1, "B", to=60), PriceChange(1, factor=0.5)], 2) == [100, 100, 30]


def test_a_price_path():
    table = pd.DataFrame({"B": [90, np.nan, 70], "A": [1, 2, 3]}, index=[0, 1, 3])
    assert equity(price_path(table), 4) == [100, 90, 90, 90, 70]


def test_a_forced_failure_and_its_end():
    assert equity([ForcedFailure(1, "B", duration=2)], 5) == [100, 100, 80, 80, 100, 100]
    result = CascadeModel(pair(threshold_ratio=0.1), events=[ForcedFailure(1, "B", 2)]).run(5)
    assert result.failures[["tick", "cause"]].values.tolist() == [[1, "forced"]]
    assert result.events.query("kind == 'recovery'")["tick"].tolist() == [3]


def test_cash_is_a_level():
    assert equity([CashInjection(0, "B", 5, duration=2)], 4) == [100, 105, 105, 100, 100]


def test_holdings_change_and_appear():
    assert equity([HoldingChange(0, "A", "B", 0.2)], 1, "A") == [150, 120]
    assert equity([HoldingChange(0, "B", "A", 0.1)], 1) == [100, 115]


def test_a_raised_threshold_bites_at_once():
    result = CascadeModel(pair(), events=[ThresholdChange(2, "B", to=51)]).run(3)
    assert result.failures[["tick", "cause"]].values.tolist() == [[2, "threshold"]]
    assert result.companies.loc["B", "equity"] == 80


def test_random_shocks_have_the_stated_size_and_correlation():
    economy = Economy(sparse.csr_array((2, 2)), 1, 0, 0)
    events = [PriceShock(0, 0.02, correlation=0.6, until=2999)]
    paths = [CascadeModel(economy, events=events, rng=seed).run(3000) for seed in (1, 1, 2)]
    assert paths[0].market_values.equals(paths[1].market_values)
    assert not paths[0].market_values.equals(paths[2].market_values)
    returns = np.log(paths[0].market_values).diff().dropna()
    assert returns.std().tolist() == pytest.approx([0.02, 0.02], rel=0.05)
    assert returns.corr().iloc[0, 1] == pytest.approx(0.6, abs=0.04)


def test_one_shock_does_not_disturb_the_draws_of_another():
    alone = CascadeModel(pair(), events=[PriceShock(1, 0.1, asset="B")], rng=3)
    both = CascadeModel(
        pair(), events=[PriceShock(0, 0.1, asset="A"), PriceShock(1, 0.1, asset="B")], rng=3
    )
    alone.run(2), both.run(2)
    assert alone.state.prices[1] == both.state.prices[1] != 100


def test_a_users_event():
    @dataclass(frozen=True)
    class Levy(Event):
        rate: float

        def apply(self, state):
            state.add_cash(-self.rate * state.equity)

    assert equity([Levy(0, 0.1)], 2) == [100, 90, 90]


def test_impossible_events():
    model = CascadeModel(
        pair(), events=[HoldingChange(1, "A", "B", 1), HoldingChange(2, "B", "A", 1)]
    )
    with pytest.raises(InputError, match="at tick 2: A and B are held wholly by each other"):
        model.run(5)
    with pytest.raises(InputError, match="2 or more"):
        model.schedule(PriceChange(1, factor=1))
    with pytest.raises(InputError, match="exactly one of"):
        model.schedule(PriceChange(3))
    three = Economy([[0, 0, 0.7], [0, 0, 0], [0, 0, 0]], 1, 0, 0)
    with pytest.raises(InputError, match=r"120% of it is held. Give a share from 0 to 0.3"):
        CascadeModel(three, events=[HoldingChange(0, "1", "2", 0.5)]).step()


def test_cash_may_differ_by_company():
    economy = Economy(None, [10, 20, 30], 1, 0, names="ABC")
    model = CascadeModel(economy, events=[CashInjection(0, ["C", "A"], [3, -1], duration=2)])
    model.step()
    assert model.state.equity.tolist() == [9, 20, 33]
    model.run(2)
    assert model.state.equity.tolist() == [10, 20, 30]
    with pytest.raises(InputError, match="one for each company"):
        CascadeModel(economy, events=[CashInjection(0, ["C", "A"], [3, 1, 2])])
