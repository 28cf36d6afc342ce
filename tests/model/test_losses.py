"""The parts of value lost add up, under every valuation, event, kind, policy and market."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest
from sampling import quick_only
from sheets import VALUATIONS, random_sheets
from support import random_case

from cascade_abm import CascadeModel, Company, Economy, events
from cascade_abm.kinds import Divestor, FireSeller, Parent
from cascade_abm.markets import Allocate, Cash, Ideal

POLICIES = ["none", "feedforward", "bounded", "feedback", "least-cost"]
MARKETS = [Allocate, Cash, Ideal]
RULES = [*VALUATIONS, "paper", "limited", "unlimited"]


class Busy(Company):
    """Takes every action that there is."""

    def step(self):
        if self.model.tick == 2:
            self.raise_capital(3)
            self.pay("0" if self.name != "0" else "1", 1)
            self.set_equity_threshold(self.equity_threshold + 0.5)
            for name, share in self.shares.items():
                self.sell_holding(name, share / 3)
            for name, share in self.asset_shares.items():
                self.sell_asset(name, share / 4)
        if self.model.tick == 4 and (share := sum(self.asset_shares.values())) and self.index == 0:
            self.buy_asset(next(iter(self.asset_shares)), min(share, 0.01) / 100)


@dataclass(frozen=True)
class DearerFailure(events.Event):
    def apply(self, state):
        state.failure_costs = state.failure_costs + 1


@dataclass(frozen=True)
class Watched(events.Event):
    """Notes what another event does to all own assets."""

    event: events.Event
    falls: list

    def apply(self, state):
        before = state.own_assets.sum()
        self.event.apply(state)
        self.falls.append(before - state.own_assets.sum())


def some_events(rng):
    every = [
        events.PriceChange(0, factor=rng.uniform(0.8, 1)),
        events.PriceShock(1, volatility=0.1),
        events.ForcedFailure(3, "0", duration=rng.choice([None, 2])),
        events.HoldingChange(2, "0", "1", 0.05),
        events.ThresholdChange(2, factor=1.05),
        events.CashInjection(1, "1", 4.0),
        events.RegulatorSwitch(5, on=False),
        DearerFailure(2),
    ]
    return [event for event in every if rng.random() < 0.6]


def economy_for(rng, rule):
    if rule in ("paper", "limited"):
        return random_case(rng).economy(limited_liability=rule == "limited"), None
    sheets = random_sheets(rng, "equal" if rule == "unlimited" else rule)
    if rule != "unlimited":
        return sheets.economy(), sheets
    more = {"equity_thresholds": sheets.floor, "failure_costs": sheets.beta}
    owing = {"liabilities": sheets.L, "limited_liability": False}
    return Economy(sheets.C, equity=sheets.book, **more, **owing), None


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("policy", quick_only(POLICIES, "feedforward"))
def test_each_part_is_what_a_literal_count_gives(rule, policy):
    for seed, (market, ticks) in enumerate(itertools.product(MARKETS, [6, 150])):
        rng = np.random.default_rng([seed, RULES.index(rule), POLICIES.index(policy)])
        economy, sheets = economy_for(rng, rule)
        shocks, price_falls = [], []

        class Counted(market):
            def reprice(self, sold, state, falls=price_falls):
                prices = super().reprice(sold, state)
                falls.append((state.asset_shares @ (state.prices - prices)).sum())
                return prices

        kinds = [Company, Busy, FireSeller, Divestor.using(trigger=2), Parent.using(control=0.1)]
        model = CascadeModel(
            economy,
            dt=rng.choice([0.5, 1]),
            rng=seed,
            permanent_failure=rng.random() < 0.5,
            policy=policy,
            market=Counted(price_impact=0.1),
            budget=rng.choice([None, 5]),
            events=[Watched(event.tick, event, shocks) for event in some_events(rng)],
            company_types={name: kinds[rng.integers(len(kinds))] for name in economy.names},
        )
        result, state = model.run(ticks), model.state
        received = model.market.received
        heading_for = state.outlook - state.own_assets + received
        expected = {
            "shock": sum(shocks),
            "fire_sales": sum(price_falls),
            "failure_costs": state.failure_costs[state.failed].sum(),
            "write_downs": write_downs(model, sheets),
            "support": (state.own_assets - received).sum(),
            "pending": (heading_for - state.equity).sum(),
        }
        tolerance = 1e-9 * (np.abs(state.equity).sum() + 1e3)
        assert result.losses == pytest.approx(expected, abs=tolerance)
        assert sum(expected.values()) == pytest.approx(result.value_lost, abs=tolerance)
        if result.status == "settled":
            assert abs(result.losses["pending"]) < 1e4 * tolerance


def write_downs(model, sheets):
    """`Σ (V + L) − e − B·w − (L − B)·w°`, a company at a time."""
    state = model.state
    equity, failed = state.equity, state.failed
    if sheets is None:
        return np.minimum(equity, 0).sum() if model.economy.limited_liability else 0
    forced = model.result()._final.forced
    sheets, total = replace(sheets, assets=model.market.received, forced=forced), 0
    for j, (owed, inside) in enumerate(zip(sheets.L, sheets.A.sum(axis=0), strict=True)):
        total += equity[j] + owed - sheets.shares(j, equity)
        total -= inside * sheets.unit_value(j, equity, failed)
        total -= (owed - inside) * sheets.outside_value(j, equity, failed)
    return total


def test_a_company_insolvent_at_the_baseline_is_a_write_down():
    """Its lenders count their loans at face value until the run begins."""
    economy = Economy(equity=[-10, 50], liabilities=100, loans=[[0, 0], [40, 0]])
    result = CascadeModel(economy).run(5)
    assert result.losses == pytest.approx(dict.fromkeys(result.losses, 0) | {"write_downs": 10})
